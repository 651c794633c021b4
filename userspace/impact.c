// SPDX-License-Identifier: GPL-2.0
/* vsr impact: what mode enforce would have done to the connections in mode monitor. */

#include <stdlib.h>

#include "impact.h"
#include "netlink.h"
#include "netns.h"
#include "output.h"
#include "stats.h"
#include "table.h"

static const struct field keys[] = {
	{ "dst", VSR_A_DST },
	{ "resets", VSR_A_RESETS },
	{ "held", VSR_A_HELD },
	{ "held_ms", VSR_A_HELD_MS },
	{}
};

static const struct field columns[] = {
	{ "Peer", VSR_A_DST },
	{ "Reset", VSR_A_RESETS },
	{ "Held", VSR_A_HELD },
	{ "Delay", VSR_A_HELD_MS },
	{}
};

static int more_first(const struct record *a, const struct record *b, int attr)
{
	return (a->value[attr] < b->value[attr]) - (a->value[attr] > b->value[attr]);
}

static int compare(const void *a, const void *b)
{
	return more_first(a, b, VSR_A_RESETS) ?: more_first(a, b, VSR_A_HELD_MS);
}

static const char *cell(const struct record *peer, int attr, char text[CELL_TEXT_SIZE])
{
	__u64 ms = peer->value[attr];

	if (attr != VSR_A_HELD_MS)
		return value_format(peer, attr, text);
	snprintf(text, CELL_TEXT_SIZE, "%llu.%03llus", ms / 1000, ms % 1000);
	return text;
}

static void print_impact(const __u64 *count, const struct records *peers)
{
	char text[CELL_TEXT_SIZE];
	struct record all = {};

	record_set(&all, VSR_A_RESETS, count[VSR_C_WOULD_RESET]);
	record_set(&all, VSR_A_HELD, count[VSR_C_WOULD_HOLD]);
	record_set(&all, VSR_A_HELD_MS, count[VSR_C_WOULD_HOLD_MS]);
	if (output.json) {
		json_t *object = record_json(&all, keys);

		json_object_set_new(object, "peers", records_json(peers, keys));
		print_json(object);
		return;
	}
	printf("Of the connections in mode monitor, enforce would have\n"
	       "  reset      %llu\n"
	       "  held back  %llu, by %s in all\n",
	       all.value[VSR_A_RESETS], all.value[VSR_A_HELD], cell(&all, VSR_A_HELD_MS, text));
	if (!peers->count)
		return;
	putchar('\n');
	table_print(peers, columns, cell);
}

static int impact_show(const struct record *args)
{
	__u64 count[__VSR_C_COUNT];
	struct records peers = {};
	int err = nl_dump_to_show(VSR_CMD_IMPACT_GET, &peers,
				  "the peers of forwarded connections") ?: stats_read(count);

	if (peers.count)
		qsort(peers.at, peers.count, sizeof(*peers.at), compare);
	if (!err)
		print_impact(count, &peers);
	free(peers.at);
	return err;
}

const struct object impact_object = {
	.name = "impact",
	.usage = "Usage: vsr impact [ show ]\n"
		 "What mode enforce would have done to the connections that were in mode monitor.\n",
	.verbs = (const struct verb[]){
		{ "show", .run = impact_show, .run_all = netns_run_all },
		{ "list", .run = impact_show, .run_all = netns_run_all },
		{}
	},
};

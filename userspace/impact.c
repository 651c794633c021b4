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

struct impact {
	__u64 count[__VSR_C_COUNT];
	struct records peers;
	size_t left_out;	/* namespaces */
};

static int add_namespace(struct impact *impact)
{
	struct records peers = {};
	int err = nl_dump_to_show(VSR_CMD_IMPACT_GET, &peers, "the peers of forwarded connections");

	for (size_t i = 0; i < peers.count; i++)
		records_append(&impact->peers, &peers.at[i]);
	free(peers.at);
	return err ?: stats_add(VSR_A_COUNTERS, impact->count);
}

static int add_follower(const struct record *netns, void *data)
{
	struct impact *impact = data;
	struct record status;

	if (nl_request(VSR_CMD_STATUS_GET, NULL, &status))
		return EXIT_KERNEL;
	if (netns_follows_mode(&status))
		return add_namespace(impact);
	impact->left_out++;
	return 0;
}

/* Adds the other namespaces that "vsr set mode enforce" would reach, or would have. */
static int add_followers(struct impact *impact)
{
	struct record status;
	int err = nl_request(VSR_CMD_STATUS_GET, NULL, &status);

	if (err)
		return err;
	if (!netns_may_list()) {
		complain("other network namespaces are left out: run as root");
		return 0;
	}
	if (status.value[VSR_A_HOST_WIDE])
		err = stats_add(VSR_A_GONE_COUNTERS, impact->count);
	err = err ?: netns_visit(false, add_follower, impact);
	if (impact->left_out)
		complain("namespaces left out, since they do not follow the host's mode: %zu; %s",
			 impact->left_out, "see \"vsr -all impact\"");
	return err;
}

static int by_address(const void *first, const void *second)
{
	const struct record *a = first, *b = second;

	return prefix_compare(&a->dst, &b->dst);
}

/* Makes one row of a peer that several namespaces have met, and puts the worst first. */
static void rank(struct records *peers)
{
	size_t last = 0;

	if (!peers->count)
		return;
	qsort(peers->at, peers->count, sizeof(*peers->at), by_address);
	for (size_t i = 1; i < peers->count; i++) {
		const struct record *next = &peers->at[i];

		if (by_address(&peers->at[last], next))
			peers->at[++last] = *next;
		else
			for (const struct field *sum = keys + 1; sum->name; sum++)
				peers->at[last].value[sum->attr] += next->value[sum->attr];
	}
	peers->count = last + 1;
	qsort(peers->at, peers->count, sizeof(*peers->at), compare);
}

static int impact_show(const struct record *args)
{
	struct impact impact = {};
	int err = add_namespace(&impact);

	if (!err && netns_speaks_for_all())
		err = add_followers(&impact);
	rank(&impact.peers);
	if (!err)
		print_impact(impact.count, &impact.peers);
	free(impact.peers.at);
	return err;
}

static __u64 gone[__VSR_C_COUNT];

static void show_gone(void)
{
	print_impact(gone, &(struct records){});
}

static int impact_all(const struct verb *verb, const struct record *args)
{
	json_t *objects = NULL;
	int err = stats_add(VSR_A_GONE_COUNTERS, gone) ?:
		  netns_gather(verb, args, show_gone, &objects);

	if (objects)
		print_json(objects);
	return err;
}

const struct object impact_object = {
	.name = "impact",
	.usage = "Usage: vsr impact [ show ]\n"
		 "What mode enforce would have done to the connections that were in mode monitor.\n"
		 "On the host, it covers every namespace that follows the host's mode.\n",
	.verbs = (const struct verb[]){
		{ "show", .run = impact_show, .run_all = impact_all },
		{ "list", .run = impact_show, .run_all = impact_all },
		{}
	},
};

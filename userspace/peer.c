// SPDX-License-Identifier: GPL-2.0
/* vsr peer: list and forget the addresses that were caught in a lie. */

#include <stdio.h>
#include <stdlib.h>

#include "netlink.h"
#include "netns.h"
#include "output.h"
#include "peer.h"
#include "table.h"
#include "value.h"

static const struct field keywords[] = {
	{ "dst", VSR_A_DST },
	{}
};

static const struct field keys[] = {
	{ "prefix", VSR_A_DST },
	{ "cause", VSR_A_CAUSE },
	{ "convictions", VSR_A_CONVICTIONS },
	{ "expires", VSR_A_EXPIRES },
	{}
};

static const struct field columns[] = {
	{ "Prefix", VSR_A_DST },
	{ "Cause", VSR_A_CAUSE },
	{ "Convictions", VSR_A_CONVICTIONS },
	{ "Expires", VSR_A_EXPIRES },
	{}
};

/* The convictions before any command ran. */
static struct records found;
static bool loaded, forgotten;

/* Whether this process forgot a conviction, which it cannot take back. */
bool peers_forgotten(void)
{
	return forgotten;
}

static int compare(const void *a, const void *b)
{
	return prefix_compare(&((const struct record *)a)->dst, &((const struct record *)b)->dst);
}

static const char *cell(const struct record *peer, int attr, char text[CELL_TEXT_SIZE])
{
	if (attr != VSR_A_EXPIRES)
		return value_format(peer, attr, text);
	snprintf(text, CELL_TEXT_SIZE, "%llus", peer->value[attr]);
	return text;
}

static int peer_show(const struct record *args)
{
	struct records peers = {};
	int err = nl_dump_to_show(VSR_CMD_PEER_GET, &peers, "the peers of forwarded connections");

	if (peers.count)
		qsort(peers.at, peers.count, sizeof(*peers.at), compare);
	if (!err && output.json)
		print_json(records_json(&peers, keys));
	else if (!err)
		table_print(&peers, columns, cell);
	free(peers.at);
	return err;
}

static int del_validate(const struct record *args)
{
	if (!args->has[VSR_A_DST])
		return fail(EXIT_SYNTAX, "peer delete needs an address or a prefix; %s",
			    "\"vsr peer flush\" forgets them all");
	return 0;
}

static int load_once(const struct record *args)
{
	if (loaded)
		return 0;
	loaded = true;
	return nl_dump(VSR_CMD_PEER_GET, &found);
}

static int del_foresee(const struct record *args)
{
	char text[PREFIX_TEXT_SIZE];

	if (load_once(args))
		return EXIT_KERNEL;
	for (size_t i = 0; i < found.count; i++)
		if (prefix_overlaps(&found.at[i].dst, &args->dst))
			return 0;
	return fail(EXIT_KERNEL, "no conviction overlaps %s; \"vsr peer\" lists them",
		    prefix_format(&args->dst, text));
}

/* It is no error if the conviction has expired, or an earlier line deleted it, since the check. */
static int del_run(const struct record *args)
{
	struct record reply;
	int err = nl_request_if_present(VSR_CMD_PEER_DEL, args, &reply);

	if (err)
		return err;
	if (reply.value[VSR_A_MATCHED])
		forgotten = true;
	if (output.json)
		print_json(json_pack("{sI}", "matched", (json_int_t)reply.value[VSR_A_MATCHED]));
	return 0;
}

static int flush_run(const struct record *args)
{
	int err = nl_request(VSR_CMD_PEER_FLUSH, NULL, NULL);

	if (!err && found.count)
		forgotten = true;
	return err;
}

const struct object peer_object = {
	.name = "peer",
	.usage = "Usage: vsr peer [ show ]\n"
		 "       vsr peer { delete | forget } [ dst ] PREFIX\n"
		 "       vsr peer flush\n"
		 "An address that was caught in a lie is on probation for ten minutes.\n"
		 "delete forgets every conviction that overlaps PREFIX.\n",
	.verbs = (const struct verb[]){
		{ "show", .run = peer_show, .run_all = netns_run_all },
		{ "list", .run = peer_show, .run_all = netns_run_all },
		{ "delete", keywords, del_validate, del_foresee, .run = del_run },
		{ "forget", keywords, del_validate, del_foresee, .run = del_run },
		{ "flush", .foresee = load_once, .run = flush_run },
		{}
	},
};

// SPDX-License-Identifier: GPL-2.0
/* vsr gateway: the hosts whose forwarded connections this namespace protects. */

#include <stdlib.h>

#include "draft.h"
#include "gateway.h"
#include "netlink.h"
#include "netns.h"
#include "output.h"
#include "table.h"

static const struct field keywords[] = {
	{ "src", ATTR_PREFIXES },
	{}
};

static const struct field keys[] = {
	{ "prefix", VSR_A_SRC },
	{ "hits", VSR_A_HITS },
	{}
};

static const struct field columns[] = {
	{ "Prefix", VSR_A_SRC },
	{ "Hits", VSR_A_HITS },
	{}
};

static int gateway_show(const struct record *args)
{
	const struct rule_list *gateways;
	struct records rows = {};

	if (draft_read_gateways(&gateways))
		return EXIT_KERNEL;
	for (size_t i = 0; i < gateways->count; i++) {
		records_append(&rows, gateways->at[i].rule);
		/* A prefix that is not committed yet shows 0 hits. */
		rows.at[i].has[VSR_A_HITS] = true;
	}
	if (output.json)
		print_json(records_json(&rows, keys));
	else
		table_print(&rows, columns, value_format);
	free(rows.at);
	return 0;
}

static int validate(const struct record *args)
{
	if (!args->has[ATTR_PREFIXES])
		return fail(EXIT_SYNTAX, "name the hosts behind the gateway: %s",
			    "one or more addresses or prefixes");
	return 0;
}

static int plan_each(const struct records *prefixes, int (*plan)(const struct record *gateway))
{
	int err = 0;

	for (size_t i = 0; i < prefixes->count && !err; i++)
		err = plan(&prefixes->at[i]);
	return err;
}

static int add_plan(const struct record *args)
{
	return plan_each(&args->prefixes, draft_add_gateway);
}

static int delete_plan(const struct record *args)
{
	return plan_each(&args->prefixes, draft_delete_gateway);
}

static int flush_plan(const struct record *args)
{
	return draft_flush_gateways();
}

const struct object gateway_object = {
	.name = "gateway",
	.usage = "Usage: vsr gateway [ show | flush ]\n"
		 "       vsr gateway { add | del } PREFIX...\n"
		 "Names the hosts whose forwarded TCP connections this namespace protects.\n"
		 "To a rule, such a host is src. \"vsr save\" keeps the prefixes for a reboot.\n",
	.verbs = (const struct verb[]){
		{ "show", .run = gateway_show, .run_all = netns_run_all },
		{ "list", .run = gateway_show, .run_all = netns_run_all },
		{ "add", keywords, validate, .plan = add_plan },
		{ "delete", keywords, validate, .plan = delete_plan },
		{ "flush", .plan = flush_plan },
		{}
	},
};

// SPDX-License-Identifier: GPL-2.0
/* vsr stats: the counters as a table, as JSON or for Prometheus. */

#include <linux/genetlink.h>
#include <stdio.h>

#include "netlink.h"
#include "output.h"
#include "stats.h"

#define DESCRIBE(constant, name, meaning) { VSR_C_##constant, name, meaning },

static const struct counter {
	unsigned int type;
	const char *name, *meaning;
} counters[] = { VSR_COUNTERS(DESCRIBE) };

static const struct field keywords[] = {
	{ "-prometheus", ATTR_PROMETHEUS },
	{}
};

struct report {
	bool prometheus;
	json_t *json;
};

static int report_counter(const struct nlattr *nla, void *data)
{
	unsigned int type = mnl_attr_get_type(nla);
	char unknown[sizeof("unknown_4294967295")];
	struct counter counter = { type, unknown, "Counted by a module newer than this tool" };
	const struct report *report = data;
	__u64 value;

	if (type == VSR_C_PAD || mnl_attr_get_payload_len(nla) != sizeof(value))
		return MNL_CB_OK;
	value = mnl_attr_get_u64(nla);
	snprintf(unknown, sizeof(unknown), "unknown_%u", type);
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
		if (counters[i].type == type)
			counter = counters[i];

	if (report->prometheus) {
		printf("# HELP vsr_%s_total %s.\n", counter.name, counter.meaning);
		printf("# TYPE vsr_%s_total counter\n", counter.name);
		printf("vsr_%s_total %llu\n", counter.name, value);
	} else if (report->json) {
		json_object_set_new(report->json, counter.name, json_integer((json_int_t)value));
	} else {
		printf("%-21s %12llu  %s\n", counter.name, value, counter.meaning);
	}
	return MNL_CB_OK;
}

static void report_counters(const struct nlmsghdr *nlh, void *report)
{
	const struct nlattr *nla;

	mnl_attr_for_each(nla, nlh, GENL_HDRLEN)
		if (mnl_attr_get_type(nla) == VSR_A_COUNTERS)
			mnl_attr_parse_nested(nla, report_counter, report);
}

static int stats_validate(const struct record *args)
{
	if (args->has[ATTR_PROMETHEUS] && output.json)
		return fail(EXIT_SYNTAX, "give -json or --prometheus, not both");
	return 0;
}

static int stats_show(const struct record *args)
{
	struct report report = { args->has[ATTR_PROMETHEUS], output.json ? json_object() : NULL };
	int err = nl_query(VSR_CMD_STATS_GET, report_counters, &report);

	if (report.json && !err)
		print_json(report.json);
	else
		json_decref(report.json);
	return err;
}

const struct object stats_object = {
	.name = "stats",
	.usage = "Usage: vsr stats [ show ] [ --prometheus ]\n",
	.verbs = (const struct verb[]){
		{ "show", keywords, stats_validate, NULL, stats_show },
		{ "list", keywords, stats_validate, NULL, stats_show },
		{}
	},
};

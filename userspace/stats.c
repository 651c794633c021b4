// SPDX-License-Identifier: GPL-2.0
/* vsr stats: the counters as a table, as JSON or for Prometheus. */

#include <linux/genetlink.h>
#include <stdio.h>
#include <string.h>

#include "netlink.h"
#include "netns.h"
#include "output.h"
#include "stats.h"

#define DESCRIBE(constant, name, meaning) \
	[VSR_C_##constant] = { name, meaning },

static const struct {
	const char *name, *meaning;
} counters[__VSR_C_COUNT] = { VSR_COUNTERS(DESCRIBE) };

static const struct field keywords[] = {
	{ "-prometheus", ATTR_PROMETHEUS },
	{}
};

static int read_counter(const struct nlattr *nla, void *object)
{
	unsigned int type = mnl_attr_get_type(nla);
	char unknown[sizeof("unknown_4294967295")];

	if (type == VSR_C_PAD || mnl_attr_validate(nla, MNL_TYPE_U64))
		return MNL_CB_OK;
	snprintf(unknown, sizeof(unknown), "unknown_%u", type);
	json_object_set_new(object, type < __VSR_C_COUNT ? counters[type].name : unknown,
			    json_integer((json_int_t)mnl_attr_get_u64(nla)));
	return MNL_CB_OK;
}

struct reading {
	enum vsr_attr nest;
	json_t *object;
};

static void read_counters(const struct nlmsghdr *nlh, void *data)
{
	const struct reading *reading = data;
	const struct nlattr *nla;

	mnl_attr_for_each(nla, nlh, GENL_HDRLEN)
		if (mnl_attr_get_type(nla) == reading->nest)
			mnl_attr_parse_nested(nla, read_counter, reading->object);
}

static int query(enum vsr_attr nest, json_t *object)
{
	return nl_query(VSR_CMD_STATS_GET, read_counters, &(struct reading){ nest, object });
}

static __u64 number(const json_t *object, const char *name)
{
	return json_integer_value(json_object_get(object, name));
}

/* Adds the COUNTERS, or the host's GONE_COUNTERS, to @count. */
int stats_add(enum vsr_attr nest, __u64 count[__VSR_C_COUNT])
{
	json_t *object = json_object();
	int err = query(nest, object);

	for (int type = VSR_C_PAD + 1; type < __VSR_C_COUNT; type++)
		count[type] += number(object, counters[type].name);
	json_decref(object);
	return err;
}

int stats_read(__u64 count[__VSR_C_COUNT])
{
	memset(count, 0, __VSR_C_COUNT * sizeof(*count));
	return stats_add(VSR_A_COUNTERS, count);
}

static const char *meaning(const char *name)
{
	for (int type = VSR_C_PAD + 1; type < __VSR_C_COUNT; type++)
		if (!strcmp(counters[type].name, name))
			return counters[type].meaning;
	return "Counted by a module newer than this tool";
}

static void print_labels(const json_t *object)
{
	const char *name = json_string_value(json_object_get(object, "netns_name"));

	if (json_object_get(object, "gone"))
		fputs("{netns=\"gone\"}", stdout);
	if (!number(object, "netns_id"))
		return;
	printf("{netns=\"%llu", number(object, "netns_id"));
	if (name)
		fputs("\",netns_name=\"", stdout);
	for (; name && *name; name++) {
		if (strchr("\\\"\n", *name))
			putchar('\\');
		putchar(*name == '\n' ? 'n' : *name);
	}
	fputs("\"}", stdout);
}

/* The samples of one metric must stand together. Consumes @objects. */
static void print_metrics(json_t *objects)
{
	const char *name;
	json_t *value;

	json_object_foreach(json_array_get(objects, 0), name, value) {
		if (!strncmp(name, "netns", strlen("netns")))
			continue;
		printf("# HELP vsr_%s_total %s.\n", name, meaning(name));
		printf("# TYPE vsr_%s_total counter\n", name);
		for (size_t i = 0; i < json_array_size(objects); i++) {
			const json_t *object = json_array_get(objects, i);

			printf("vsr_%s_total", name);
			print_labels(object);
			printf(" %llu\n", number(object, name));
		}
	}
	json_decref(objects);
}

static void print_table(json_t *object)
{
	const char *name;
	json_t *value;

	json_object_foreach(object, name, value)
		printf("%-21s %12llu  %s\n", name, number(object, name), meaning(name));
}

static int stats_validate(const struct record *args)
{
	if (args->has[ATTR_PROMETHEUS] && output.json)
		return fail(EXIT_SYNTAX, "give -json or --prometheus, not both");
	return 0;
}

static int stats_show(const struct record *args)
{
	json_t *object = json_object();
	int err = query(VSR_A_COUNTERS, object);

	if (!err && output.json)
		print_json(json_incref(object));
	else if (!err && args->has[ATTR_PROMETHEUS])
		print_metrics(json_pack("[O]", object));
	else if (!err)
		print_table(object);
	json_decref(object);
	return err;
}

static json_t *gone;

static void show_gone(void)
{
	if (output.json)
		print_json(json_incref(gone));
	else
		print_table(gone);
}

static int stats_all(const struct verb *verb, const struct record *args)
{
	json_t *objects = NULL;
	int err;

	output.json |= args->has[ATTR_PROMETHEUS];
	/* First, or a namespace that goes meanwhile would count twice. */
	gone = json_object();
	err = query(VSR_A_GONE_COUNTERS, gone) ?: netns_gather(verb, args, show_gone, &objects);
	if (objects && args->has[ATTR_PROMETHEUS])
		print_metrics(objects);
	else if (objects)
		print_json(objects);
	json_decref(gone);
	return err;
}

const struct object stats_object = {
	.name = "stats",
	.usage = "Usage: vsr stats [ show ] [ --prometheus ]\n",
	.verbs = (const struct verb[]){
		{ "show", keywords, stats_validate, .run = stats_show, .run_all = stats_all },
		{ "list", keywords, stats_validate, .run = stats_show, .run_all = stats_all },
		{}
	},
};

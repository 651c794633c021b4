// SPDX-License-Identifier: GPL-2.0
/* vsr rule: the policy of new connections. */

#include <stdio.h>
#include <stdlib.h>

#include "netlink.h"
#include "output.h"
#include "rule.h"
#include "value.h"

static const struct field selectors[] = {
	{ "src", VSR_A_SRC },
	{ "sport", VSR_A_SPORT },
	{ "dst", VSR_A_DST },
	{ "dport", VSR_A_DPORT },
	{ "mark", VSR_A_MARK },
	{}
};

static const struct field actions[] = {
	{ "mode", VSR_A_MODE },
	{ "window", VSR_A_WINDOW },
	{ "audit", VSR_A_AUDIT },
	{}
};

/* Both of the above, and the actions by the names of their sysctls. */
static const struct field keywords[] = {
	{ "src", VSR_A_SRC },
	{ "sport", VSR_A_SPORT },
	{ "dst", VSR_A_DST },
	{ "dport", VSR_A_DPORT },
	{ "mark", VSR_A_MARK },
	{ "mode", VSR_A_MODE },
	{ "window", VSR_A_WINDOW },
	{ "audit", VSR_A_AUDIT },
	{ "legacy_window", VSR_A_WINDOW },
	{ "legacy_audit", VSR_A_AUDIT },
	{}
};

/* The rules as they were found, and as the commands foreseen so far will leave them. */
static struct records found, planned;
static bool loaded, changed;

static void print_fields(const struct record *rule, const struct field *fields, const char **gap)
{
	char text[VALUE_TEXT_SIZE];

	for (; fields->name; fields++) {
		if (!rule->has[fields->attr])
			continue;
		printf("%s%s %s", *gap, fields->name, value_format(rule, fields->attr, text));
		*gap = " ";
	}
}

static void print_rules(const struct records *rules, const char *lead)
{
	for (size_t i = 0; i < rules->count; i++) {
		const char *gap = lead;

		print_fields(&rules->at[i], selectors, &gap);
		print_fields(&rules->at[i], actions, &gap);
		putchar('\n');
	}
}

static json_t *rules_json(const struct records *rules)
{
	json_t *array = json_array();

	for (size_t i = 0; i < rules->count; i++) {
		json_t *object = record_json(&rules->at[i], selectors);

		json_object_update_new(object, record_json(&rules->at[i], actions));
		json_array_append_new(array, object);
	}
	return array;
}

static int list_rules(bool as_batch)
{
	struct records rules = {};
	int err = nl_dump(VSR_CMD_RULE_GET, &rules);

	if (!err && as_batch) {
		puts("rule flush");
		print_rules(&rules, "rule add ");
	} else if (!err && output.json) {
		print_json(rules_json(&rules));
	} else if (!err) {
		print_rules(&rules, "");
	}
	free(rules.at);
	return err;
}

static int rule_show(const struct record *args)
{
	return list_rules(false);
}

static int rule_save(const struct record *args)
{
	return list_rules(true);
}

static int del_validate(const struct record *args)
{
	if (!record_has_any(args, selectors))
		return fail(EXIT_SYNTAX, "a rule needs a selector: src, sport, dst, dport or mark");
	if (window_is_auto(args))
		return fail(EXIT_SYNTAX, "a rule's window cannot be auto; give a size");
	return 0;
}

static int add_validate(const struct record *args)
{
	int err = del_validate(args);

	if (!err && !record_has_any(args, actions))
		return fail(EXIT_SYNTAX, "a rule needs an action: mode, window or audit");
	return err;
}

static int load_once(void)
{
	int err;

	if (loaded)
		return 0;
	loaded = true;
	err = nl_dump(VSR_CMD_RULE_GET, &found);
	for (size_t i = 0; i < found.count; i++)
		records_append(&planned, &found.at[i]);
	return err;
}

static bool same_selector(const struct record *a, const struct record *b)
{
	for (const struct field *field = selectors; field->name; field++)
		if (a->has[field->attr] != b->has[field->attr] ||
		    a->value[field->attr] != b->value[field->attr])
			return false;
	return prefix_equal(&a->src, &b->src) && prefix_equal(&a->dst, &b->dst);
}

static struct record *find_planned(const struct record *rule)
{
	for (size_t i = 0; i < planned.count; i++)
		if (same_selector(&planned.at[i], rule))
			return &planned.at[i];
	return NULL;
}

static int add_foresee(const struct record *args)
{
	if (load_once())
		return EXIT_KERNEL;
	if (find_planned(args))
		return fail(EXIT_KERNEL, "a rule with this selector exists; delete it first");
	if (planned.count >= VSR_RULES_MAX)
		return fail(EXIT_KERNEL, "too many rules: the most is %d; %s", VSR_RULES_MAX,
			    "join prefixes, or select by mark");
	records_append(&planned, args);
	return 0;
}

static int del_foresee(const struct record *args)
{
	struct record *rule;

	if (load_once())
		return EXIT_KERNEL;
	rule = find_planned(args);
	if (!rule)
		return fail(EXIT_KERNEL, "no rule has this selector; \"vsr rule\" lists them");
	/* Order does not matter to the plan. */
	*rule = planned.at[--planned.count];
	return 0;
}

static int flush_foresee(const struct record *args)
{
	int err = load_once();

	planned.count = 0;
	return err;
}

static int change(enum vsr_cmd cmd, const struct record *request)
{
	int err = nl_request(cmd, request, NULL);

	if (!err)
		changed = true;
	return err;
}

static int add_run(const struct record *args)
{
	return change(VSR_CMD_RULE_ADD, args);
}

/* Ignores actions, so that the line which added a rule can delete it. */
static int del_run(const struct record *args)
{
	struct record selector = *args;

	for (const struct field *action = actions; action->name; action++)
		selector.has[action->attr] = false;
	return change(VSR_CMD_RULE_DEL, &selector);
}

static int flush_run(const struct record *args)
{
	return change(VSR_CMD_RULE_FLUSH, NULL);
}

/* Takes back what this process changed. Rules can only be appended, so order needs a flush. */
int rules_undo(void)
{
	int err;

	if (!changed)
		return 0;
	err = nl_request(VSR_CMD_RULE_FLUSH, NULL, NULL);
	for (size_t i = 0; i < found.count && !err; i++)
		err = nl_request(VSR_CMD_RULE_ADD, &found.at[i], NULL);
	return err;
}

const struct object rule_object = {
	.name = "rule",
	.usage = "Usage: vsr rule [ show ]\n"
		 "       vsr rule add SELECTOR ACTION\n"
		 "       vsr rule del SELECTOR\n"
		 "       vsr rule { flush | save }\n"
		 "where  SELECTOR := [ src PREFIX ] [ sport PORT ] [ dst PREFIX ] [ dport PORT ]\n"
		 "                   [ mark MARK ]\n"
		 "       ACTION := [ mode { off | monitor | enforce | require } ]\n"
		 "                 [ window SIZE ] [ audit { on | off } ]\n"
		 "The first rule that matches a new connection decides. src is always this host.\n",
	.verbs = (const struct verb[]){
		{ "show", .run = rule_show },
		{ "list", .run = rule_show },
		{ "add", keywords, add_validate, add_foresee, add_run },
		{ "delete", keywords, del_validate, del_foresee, del_run },
		{ "flush", NULL, NULL, flush_foresee, flush_run },
		{ "save", .run = rule_save },
		{}
	},
};

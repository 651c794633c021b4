// SPDX-License-Identifier: GPL-2.0
/* vsr rule: policy for the connections that match a selector. */

#include <stdlib.h>

#include "draft.h"
#include "explain.h"
#include "netlink.h"
#include "output.h"
#include "rewrite.h"
#include "rule.h"
#include "saved.h"
#include "value.h"

/* Two of the actions also go by the names of their sysctls. */
static const struct field insert_keywords[] = {
	{ "position", VSR_A_POSITION },
	{ "src", VSR_A_SRC },
	{ "sport", VSR_A_SPORTS },
	{ "dst", VSR_A_DST },
	{ "dport", VSR_A_DPORTS },
	{ "mark", VSR_A_MARK },
	{ "mode", VSR_A_MODE },
	{ "window", VSR_A_WINDOW },
	{ "audit", VSR_A_AUDIT },
	{ "offer", VSR_A_OFFER },
	{ "legacy_window", VSR_A_WINDOW },
	{ "legacy_audit", VSR_A_AUDIT },
	{}
};

/* The keywords of "add" and "delete": all but "position". */
#define KEYWORDS (insert_keywords + 1)

static int rule_show(const struct record *args)
{
	const struct rule_list *rules;
	char text[RULE_TEXT_SIZE];
	json_t *array;

	if (draft_read_rules(&rules))
		return EXIT_KERNEL;
	array = output.json ? json_array() : NULL;
	for (size_t i = 0; i < rules->count; i++) {
		if (array)
			json_array_append_new(array, rule_json(rules->at[i].rule));
		else
			puts(rule_format(rules->at[i].rule, text));
	}
	if (array)
		print_json(array);
	return 0;
}

static json_t *hits_json(const struct records *rules)
{
	json_t *array = json_array();

	for (size_t i = 0; i < rules->count; i++) {
		json_t *object = json_pack("{sIsI}", "position", (json_int_t)i + 1, "hits",
					   (json_int_t)rules->at[i].value[VSR_A_HITS]);

		json_object_update_new(object, rule_json(&rules->at[i]));
		json_array_append_new(array, object);
	}
	return array;
}

static void print_hits(const struct records *rules)
{
	char text[RULE_TEXT_SIZE];

	printf("%8s %12s  Rule\n", "Position", "Hits");
	for (size_t i = 0; i < rules->count; i++)
		printf("%8zu %12llu  %s\n", i + 1, rules->at[i].value[VSR_A_HITS],
		       rule_format(&rules->at[i], text));
}

static int rule_hits(const struct record *args)
{
	struct records rules = {};
	int err = nl_dump(VSR_CMD_RULE_GET, &rules);

	if (!err && output.json)
		print_json(hits_json(&rules));
	else if (!err)
		print_hits(&rules);
	free(rules.at);
	return err;
}

static int rule_save(const struct record *args)
{
	return rewrite_file(args->file ?: "-", false);
}

static int del_validate(const struct record *args)
{
	if (!record_has_any(args, rule_selectors))
		return fail(EXIT_SYNTAX, "a rule needs a selector: src, sport, dst, dport or mark");
	if (window_is_auto(args))
		return fail(EXIT_SYNTAX, "a rule's window cannot be auto; give a size");
	if (record_resets_any(args))
		return fail(EXIT_SYNTAX, "a rule cannot say default; leave that action out");
	return 0;
}

static int add_validate(const struct record *args)
{
	int err = del_validate(args);

	if (!err && !record_has_any(args, rule_actions))
		return fail(EXIT_SYNTAX, "a rule needs an action: mode, window, audit or offer");
	return err;
}

static int add_plan(const struct record *args)
{
	return draft_insert(args, 0);
}

static int insert_plan(const struct record *args)
{
	return draft_insert(args, args->value[VSR_A_POSITION] ?: 1);
}

static int flush_plan(const struct record *args)
{
	return draft_flush();
}

const struct object rule_object = {
	.name = "rule",
	.usage = "Usage: vsr rule [ show | hits | flush ]\n"
		 "       vsr rule { add | insert [ POSITION ] } SELECTOR ACTION\n"
		 "       vsr rule { del | get } SELECTOR\n"
		 "       vsr rule save [ FILE ]\n"
		 "where  SELECTOR := [ src PREFIX ] [ sport PORTS ] [ dst PREFIX ] [ dport PORTS ]\n"
		 "                   [ mark VALUE[/MASK] ]\n"
		 "       ACTION := [ mode { off | monitor | enforce | require } ] [ window SIZE ]\n"
		 "                 [ audit { on | off } ] [ offer { on | off } ]\n"
		 "       PORTS := ports, ranges and services, such as 80,https,8000-8100\n"
		 "The first rule that matches a new connection decides. src is always this host,\n"
		 "or one that it is a gateway for.\n"
		 "add appends, and insert puts first. get says what a connection would get.\n",
	.verbs = (const struct verb[]){
		{ "show", .run = rule_show },
		{ "list", .run = rule_show },
		{ "add", KEYWORDS, add_validate, .plan = add_plan },
		{ "insert", insert_keywords, add_validate, .plan = insert_plan },
		/* Ignores actions, so that the line which added a rule can delete it. */
		{ "delete", KEYWORDS, del_validate, .plan = draft_delete },
		{ "flush", .plan = flush_plan },
		{ "save", file_keywords, .run = rule_save },
		{ "get", explain_keywords, explain_validate, .run = explain_run },
		{ "hits", .run = rule_hits },
		{}
	},
};

// SPDX-License-Identifier: GPL-2.0
/* The settings and rules as the commands so far would leave them, until one step commits them. */

#include <search.h>
#include <stdlib.h>

#include "advice.h"
#include "draft.h"
#include "netlink.h"
#include "output.h"
#include "stepwise.h"
#include "value.h"

/* By the names of their sysctls. The mode is first. */
const struct field setting_fields[] = {
	{ "mode", VSR_A_MODE },
	{ "on_cheat", VSR_A_ON_CHEAT },
	{ "legacy_window", VSR_A_WINDOW },
	{ "offer", VSR_A_OFFER },
	{ "legacy_audit", VSR_A_AUDIT },
	{ "legacy_window_max", VSR_A_CEILING },
	{ "mode_max", VSR_A_MODE_MAX },
	{ "host_wide", VSR_A_HOST_WIDE },
	{}
};

static struct draft {
	struct record status;		/* as found */
	struct records found;		/* the rules, likewise */
	struct record settings;		/* those to write, as COMMIT takes them */
	struct rule_list rules;
	void *selectors;		/* a tree of the rules */
	bool has_status, has_found, has_rules;
	bool edited;			/* the rules */
	bool flushed;			/* so they do not depend on those found */
} draft;

/* What undoes the commit. */
static struct draft before;
static bool without_module;

static void keep(void *rule)
{
}

static void clear_rules(void)
{
	tdestroy(draft.selectors, keep);
	draft.selectors = NULL;
	draft.rules.count = 0;
}

void draft_restart(void)
{
	clear_rules();
	free(draft.rules.at);
	free(draft.found.at);
	draft = (struct draft){};
}

/* Starts from no rules, as after loading the module, and asks the kernel nothing. */
void draft_without_module(void)
{
	draft_restart();
	without_module = true;
}

static int load_status(void)
{
	if (draft.has_status || without_module)
		return 0;
	draft.has_status = true;
	return nl_request(VSR_CMD_STATUS_GET, NULL, &draft.status);
}

static bool module_is_old(const struct draft *of)
{
	return !without_module && !of->status.has[VSR_A_GENERATION];
}

/* After the status, so that its generation is not newer than the rules. */
static int load_found(void)
{
	if (draft.has_found || without_module)
		return 0;
	draft.has_found = true;
	return load_status() ?: nl_dump(VSR_CMD_RULE_GET, &draft.found);
}

/* Returns false if another rule has its selector. */
static bool remember(const struct record *rule)
{
	const struct record *const *node = tsearch(rule, &draft.selectors, rule_compare_selectors);

	if (!node)
		exit(fail(EXIT_KERNEL, "out of memory"));
	return *node == rule;
}

static int load_rules(void)
{
	if (draft.has_rules)
		return 0;
	if (load_found())
		return EXIT_KERNEL;
	draft.has_rules = true;
	rule_list_append_all(&draft.rules, &draft.found);
	for (size_t i = 0; i < draft.found.count; i++)
		remember(&draft.found.at[i]);
	return 0;
}

static void put_setting(struct record *settings, int attr, const struct record *from, bool resets)
{
	__u64 defaults = settings->value[VSR_A_DEFAULTS] & ~attr_bit(attr);
	bool automatic = attr == VSR_A_WINDOW && from && window_is_auto(from);

	settings->has[attr] = from && !automatic;
	settings->value[attr] = from ? from->value[attr] : 0;
	if (attr == VSR_A_WINDOW)
		settings->has[VSR_A_WINDOW_FIXED] = automatic;
	settings->value[VSR_A_DEFAULTS] = defaults | (resets ? attr_bit(attr) : 0);
	settings->has[VSR_A_DEFAULTS] = settings->value[VSR_A_DEFAULTS];
}

static bool is_written(const struct record *settings, int attr)
{
	return settings->has[attr] || record_resets(settings, attr) ||
	       (attr == VSR_A_WINDOW && window_is_auto(settings));
}

int draft_set(const struct record *args)
{
	if (load_status())
		return EXIT_KERNEL;
	if (module_is_old(&draft) && !stepwise_can_set(args))
		return nl_too_old();
	for (const struct field *field = setting_fields; field->name; field++) {
		bool resets = record_resets(args, field->attr);

		if (args->has[field->attr])
			put_setting(&draft.settings, field->attr, resets ? NULL : args, resets);
	}
	return 0;
}

/* A @position of 0 appends. */
int draft_insert(const struct record *rule, size_t position)
{
	if (load_status() || load_rules())
		return EXIT_KERNEL;
	if (module_is_old(&draft) && !stepwise_can_add(rule, draft.rules.count))
		return nl_too_old();
	if (!remember(rule))
		return fail(EXIT_KERNEL, "a rule with this selector exists; delete it first");
	if (draft.rules.count >= VSR_RULES_LIMIT)
		return fail(EXIT_KERNEL, "too many rules: the most is %d; %s", VSR_RULES_LIMIT,
			    "join prefixes, or select by mark");
	if (position > draft.rules.count + 1)
		return fail(EXIT_KERNEL, "position %zu is past the end: there are %zu rules",
			    position, draft.rules.count);
	rule_list_insert(&draft.rules, position ? position - 1 : draft.rules.count,
			 (struct rule_entry){ rule, output.line, true });
	draft.edited = true;
	return 0;
}

int draft_delete(const struct record *rule)
{
	const struct record *const *node;
	size_t kept = 0;

	if (load_rules())
		return EXIT_KERNEL;
	node = tfind(rule, &draft.selectors, rule_compare_selectors);
	if (!node)
		return fail(EXIT_KERNEL, "no rule has this selector; \"vsr rule\" lists them");
	for (size_t i = 0; i < draft.rules.count; i++)
		if (draft.rules.at[i].rule != *node)
			draft.rules.at[kept++] = draft.rules.at[i];
	draft.rules.count = kept;
	tdelete(rule, &draft.selectors, rule_compare_selectors);
	draft.edited = true;
	return 0;
}

int draft_flush(void)
{
	clear_rules();
	draft.has_rules = true;
	draft.edited = true;
	draft.flushed = true;
	return load_status();
}

static __u64 setting(int attr)
{
	return (draft.settings.has[attr] ? &draft.settings : &draft.status)->value[attr];
}

void draft_advise(void)
{
	if (draft.settings.value[VSR_A_MODE] == VSR_MODE_REQUIRE)
		complain("warning: mode require resets every legacy client, SSH among them; %s",
			 "\"vsr rule insert sport ssh mode enforce\" spares that");
	if (!draft.edited)
		return;
	advise_on_shadows(&draft.rules);
	/* The host's rules may be meant for a container's addresses. */
	if (!setting(VSR_A_HOST_WIDE))
		advise_on_sources(&draft.rules);
}

static int send_draft(const struct draft *from)
{
	const struct rule_list *rules = from->edited ? &from->rules : NULL;

	return module_is_old(from) ? stepwise_commit(&from->settings, setting_fields, rules) :
				     nl_commit(&from->settings, rules);
}

static void prepare_undo(void)
{
	before = (struct draft){ .status = draft.status, .found = draft.found,
				 .edited = draft.edited };
	rule_list_append_all(&before.rules, &before.found);
	for (const struct field *field = setting_fields; field->name; field++) {
		int attr = field->attr;
		bool own = module_is_old(&draft) || draft.status.value[VSR_A_OWN] & attr_bit(attr);
		/* The status has the lower of this namespace's and the host's. */
		bool as_found = own || attr != VSR_A_MODE_MAX;

		if (is_written(&draft.settings, attr))
			put_setting(&before.settings, attr, as_found ? &draft.status : NULL, !own);
	}
	draft.found = (struct records){};
}

/* Returns NL_OVERTAKEN if someone else has changed what the draft was made from. */
int draft_commit(bool undoable)
{
	/* One by one, the changes can fail halfway. */
	bool stepwise = module_is_old(&draft);
	int err = (undoable || stepwise) && draft.edited ? load_found() : 0;

	if (draft.edited && !draft.flushed)
		record_set(&draft.settings, VSR_A_GENERATION, draft.status.value[VSR_A_GENERATION]);
	if (!err) {
		err = send_draft(&draft);
		if (err ? stepwise : undoable)
			prepare_undo();
		if (err && stepwise && draft_undo())
			complain("could not undo it all; see \"vsr status\" and \"vsr rule\"");
	}
	draft_restart();
	return err;
}

int draft_undo(void)
{
	return send_draft(&before);
}

int draft_read_status(struct record *status)
{
	int err = nl_request(VSR_CMD_STATUS_GET, NULL, status);

	for (const struct field *field = setting_fields; field->name; field++)
		if (draft.settings.has[field->attr])
			record_set(status, field->attr, draft.settings.value[field->attr]);
	if (window_is_auto(&draft.settings))
		record_set(status, VSR_A_WINDOW, VSR_FIRST_WINDOW);
	if (draft.settings.has[VSR_A_WINDOW] || window_is_auto(&draft.settings))
		record_set(status, VSR_A_WINDOW_FIXED, draft.settings.has[VSR_A_WINDOW]);
	return err;
}

/* Valid until the next call. */
int draft_read_rules(const struct rule_list **rules)
{
	static struct rule_list list;
	static struct records dumped;
	int err;

	*rules = draft.edited || without_module ? &draft.rules : &list;
	if (*rules != &list)
		return 0;
	err = nl_dump(VSR_CMD_RULE_GET, &dumped);
	list.count = 0;
	rule_list_append_all(&list, &dumped);
	return err;
}

// SPDX-License-Identifier: GPL-2.0
/* The draft: pending changes to settings, rules and gateway prefixes, sent as one COMMIT. */

#include <search.h>
#include <stdlib.h>

#include "advice.h"
#include "draft.h"
#include "netlink.h"
#include "netns.h"
#include "output.h"
#include "sysctl.h"
#include "value.h"

/* By the names of their sysctls. An abbreviation means the first name that it fits. */
const struct field setting_fields[] = {
	{ "mode", VSR_A_MODE },
	{ "on_cheat", VSR_A_ON_CHEAT },
	{ "legacy_window", VSR_A_WINDOW },
	{ "offer", VSR_A_OFFER },
	{ "legacy_audit", VSR_A_AUDIT },
	{ "legacy_window_max", VSR_A_CEILING },
	{ "mode_max", VSR_A_MODE_MAX },
	{ "host_wide", VSR_A_HOST_WIDE },
	{ "gateway_flows", VSR_A_GATEWAY_FLOWS },
	{}
};

struct draft_list {
	struct records found;		/* as dumped from the kernel */
	struct rule_list now;
	bool has_found, has_now;
	bool edited;
	bool flushed;			/* so @now does not depend on @found */
};

static struct draft {
	struct record status;		/* the kernel's, before any change */
	struct record settings;		/* those to write, as COMMIT takes them */
	struct draft_list rules, gateways;
	void *selectors;		/* a tsearch() tree of the rules, by selector */
	bool has_status;
} draft;

/* The state before the commit, which draft_undo() sends back. */
static struct draft before;
static bool without_module;

static void keep(void *rule)
{
}

static void forget_selectors(void)
{
	tdestroy(draft.selectors, keep);
	draft.selectors = NULL;
}

void draft_restart(void)
{
	forget_selectors();
	free(draft.rules.now.at);
	free(draft.rules.found.at);
	free(draft.gateways.now.at);
	free(draft.gateways.found.at);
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

static int dump(const struct draft_list *list, struct records *into)
{
	return nl_dump(list == &draft.rules ? VSR_CMD_RULE_GET : VSR_CMD_GATEWAY_GET, into);
}

/* Reads the status first, so that a change during the dump makes its GENERATION stale. */
static int load_found(struct draft_list *list)
{
	if (list->has_found || without_module)
		return 0;
	list->has_found = true;
	return load_status() ?: dump(list, &list->found);
}

static int load_list(struct draft_list *list)
{
	if (list->has_now)
		return 0;
	if (load_found(list))
		return EXIT_KERNEL;
	list->has_now = true;
	rule_list_append_all(&list->now, &list->found);
	return 0;
}

static void flush_list(struct draft_list *list)
{
	list->now.count = 0;
	list->has_now = true;
	list->edited = true;
	list->flushed = true;
}

/* Indexes @rule by its selector. Returns false if another rule has the same one. */
static bool remember(const struct record *rule)
{
	const struct record *const *node = tsearch(rule, &draft.selectors, rule_compare_selectors);

	if (!node)
		exit(fail(EXIT_KERNEL, "out of memory"));
	return *node == rule;
}

static int load_rules(void)
{
	if (draft.rules.has_now)
		return 0;
	if (load_list(&draft.rules))
		return EXIT_KERNEL;
	for (size_t i = 0; i < draft.rules.found.count; i++)
		remember(&draft.rules.found.at[i]);
	return 0;
}

static void put_setting(struct record *settings, int attr, const struct record *from, bool resets)
{
	bool automatic = attr == VSR_A_WINDOW && from && window_is_auto(from);

	settings->has[attr] = from && !automatic;
	settings->value[attr] = from ? from->value[attr] : 0;
	if (attr == VSR_A_WINDOW)
		settings->has[VSR_A_WINDOW_FIXED] = automatic;
	settings->resets[attr] = resets;
}

static bool is_written(const struct record *settings, int attr)
{
	return settings->has[attr] || settings->resets[attr] ||
	       (attr == VSR_A_WINDOW && window_is_auto(settings));
}

int draft_set(const struct record *args)
{
	if (load_status())
		return EXIT_KERNEL;
	for (const struct field *field = setting_fields; field->name; field++) {
		bool resets = args->resets[field->attr];

		if (args->has[field->attr])
			put_setting(&draft.settings, field->attr, resets ? NULL : args, resets);
	}
	return 0;
}

/* A @position of 0 appends. */
int draft_insert(const struct record *rule, size_t position)
{
	struct rule_list *rules = &draft.rules.now;

	if (load_status() || load_rules())
		return EXIT_KERNEL;
	if (!remember(rule))
		return fail(EXIT_KERNEL, "a rule with this selector exists; delete it first");
	if (rules->count >= VSR_RULES_LIMIT)
		return fail(EXIT_KERNEL, "too many rules: the most is %d; %s", VSR_RULES_LIMIT,
			    "join prefixes, or select by mark");
	if (position > rules->count + 1)
		return fail(EXIT_KERNEL, "position %zu is past the end: there are %zu rules",
			    position, rules->count);
	rule_list_insert(rules, position ? position - 1 : rules->count,
			 (struct rule_entry){ rule, output.line, true });
	draft.rules.edited = true;
	return 0;
}

int draft_delete(const struct record *rule)
{
	struct rule_list *rules = &draft.rules.now;
	const struct record *const *node;
	size_t index = 0;

	if (load_rules())
		return EXIT_KERNEL;
	node = tfind(rule, &draft.selectors, rule_compare_selectors);
	if (!node)
		return fail(EXIT_KERNEL, "no rule has this selector; \"vsr rule\" lists them");
	while (rules->at[index].rule != *node)
		index++;
	rule_list_remove(rules, index);
	tdelete(rule, &draft.selectors, rule_compare_selectors);
	draft.rules.edited = true;
	return 0;
}

int draft_flush(void)
{
	forget_selectors();
	flush_list(&draft.rules);
	return load_status();
}

int draft_add_gateway(const struct record *gateway)
{
	struct rule_list *gateways = &draft.gateways.now;
	char text[PREFIX_TEXT_SIZE];

	if (load_list(&draft.gateways))
		return EXIT_KERNEL;
	if (rule_list_find(gateways, gateway) < gateways->count)
		return fail(EXIT_KERNEL, "the gateway prefix %s is named already",
			    prefix_format(&gateway->src, text));
	if (gateways->count >= VSR_GATEWAYS_MAX)
		return fail(EXIT_KERNEL, "too many gateway prefixes: the most is %d; join some",
			    VSR_GATEWAYS_MAX);
	rule_list_insert(gateways, gateways->count,
			 (struct rule_entry){ gateway, output.line, true });
	draft.gateways.edited = true;
	return 0;
}

int draft_delete_gateway(const struct record *gateway)
{
	struct rule_list *gateways = &draft.gateways.now;
	char text[PREFIX_TEXT_SIZE];
	size_t index;

	if (load_list(&draft.gateways))
		return EXIT_KERNEL;
	index = rule_list_find(gateways, gateway);
	if (index == gateways->count)
		return fail(EXIT_KERNEL, "%s is no gateway prefix; \"vsr gateway\" lists them",
			    prefix_format(&gateway->src, text));
	rule_list_remove(gateways, index);
	draft.gateways.edited = true;
	return 0;
}

int draft_flush_gateways(void)
{
	flush_list(&draft.gateways);
	return load_status();
}

/* Lets a module that was loaded with wait_for_restore enforce. Only the host can. */
int draft_end_wait(void)
{
	if (load_status())
		return EXIT_KERNEL;
	if (draft.status.value[VSR_A_WAITING] && sysctl_is_host())
		record_set(&draft.settings, VSR_A_WAITING, 0);
	return 0;
}

static __u64 setting(int attr)
{
	return (draft.settings.has[attr] ? &draft.settings : &draft.status)->value[attr];
}

/* The host's rules may be meant for a container's addresses. */
static bool may_serve_others(void)
{
	struct records all = {};
	bool alone;

	if (!setting(VSR_A_HOST_WIDE) || !sysctl_is_host())
		return false;
	alone = netns_may_list() && !netns_list(&all) && all.count == 1;
	free(all.at);
	return !alone;
}

void draft_advise(void)
{
	const struct rule_list *gateways;

	if (draft.settings.value[VSR_A_MODE] == VSR_MODE_REQUIRE)
		complain("warning: mode require resets every legacy client, SSH among them; %s",
			 "\"vsr rule insert sport ssh mode enforce\" spares that");
	if (draft.settings.value[VSR_A_MODE] >= VSR_MODE_ENFORCE && setting(VSR_A_WAITING))
		complain("warning: nothing is enforced until \"vsr restore\" has run on the host");
	if (draft.gateways.edited)
		advise_on_gateways(&draft.gateways.now);
	if (!draft.rules.edited)
		return;
	advise_on_shadows(&draft.rules.now);
	if (!may_serve_others() && !draft_read_gateways(&gateways))
		advise_on_sources(&draft.rules.now, gateways);
}

static const struct rule_list *if_edited(const struct draft_list *list)
{
	return list->edited ? &list->now : NULL;
}

static int send_draft(const struct draft *from)
{
	return nl_commit(&from->settings, if_edited(&from->rules), if_edited(&from->gateways));
}

/* Returns a list that restores the kernel's old entries, and takes those from @list. */
static struct draft_list list_as_found(struct draft_list *list)
{
	struct draft_list old = { .found = list->found, .edited = list->edited };

	rule_list_append_all(&old.now, &old.found);
	list->found = (struct records){};
	return old;
}

static void prepare_undo(void)
{
	before = (struct draft){ .status = draft.status, .rules = list_as_found(&draft.rules),
				 .gateways = list_as_found(&draft.gateways) };
	for (const struct field *field = setting_fields; field->name; field++) {
		int attr = field->attr;
		bool own = draft.status.own[attr];
		/* The status gives mode_max as the lower of this namespace's and the host's. */
		bool as_found = own || attr != VSR_A_MODE_MAX;

		if (is_written(&draft.settings, attr))
			put_setting(&before.settings, attr, as_found ? &draft.status : NULL, !own);
	}
	if (draft.settings.has[VSR_A_WAITING])
		record_set(&before.settings, VSR_A_WAITING, 1);
}

static int prepare_list(struct draft_list *list, bool undoable)
{
	if (list->edited && !list->flushed)
		record_set(&draft.settings, VSR_A_GENERATION, draft.status.value[VSR_A_GENERATION]);
	return list->edited && undoable ? load_found(list) : 0;
}

/* Returns NL_OVERTAKEN if someone else has changed what the draft was made from. */
int draft_commit(bool undoable)
{
	int err = prepare_list(&draft.rules, undoable) ?: prepare_list(&draft.gateways, undoable);

	err = err ?: send_draft(&draft);
	if (!err && undoable)
		prepare_undo();
	draft_restart();
	return err;
}

int draft_undo(void)
{
	return send_draft(&before);
}

const struct record *draft_settings(void)
{
	return &draft.settings;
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

/* Gives the draft's list if it was edited, and otherwise the kernel's, dumped into @fresh. */
static int read_list(const struct draft_list *list, struct draft_list *fresh,
		     const struct rule_list **result)
{
	int err;

	*result = list->edited || without_module ? &list->now : &fresh->now;
	if (*result == &list->now)
		return 0;
	err = dump(list, &fresh->found);
	fresh->now.count = 0;
	rule_list_append_all(&fresh->now, &fresh->found);
	return err;
}

/* The list is valid until the next call. */
int draft_read_rules(const struct rule_list **rules)
{
	static struct draft_list fresh;

	return read_list(&draft.rules, &fresh, rules);
}

/* The list is valid until the next call. */
int draft_read_gateways(const struct rule_list **gateways)
{
	static struct draft_list fresh;

	return read_list(&draft.gateways, &fresh, gateways);
}

// SPDX-License-Identifier: GPL-2.0
/* Makes changes one by one, for a module without COMMIT that an upgrade has left loaded. */

#include <stdlib.h>

#include "netlink.h"
#include "stepwise.h"
#include "sysctl.h"
#include "value.h"

bool stepwise_can_set(const struct record *args)
{
	return !args->has[VSR_A_CEILING] && !args->has[VSR_A_MODE_MAX] &&
	       !args->has[VSR_A_HOST_WIDE] && !args->has[VSR_A_DEFAULTS] && !window_is_auto(args);
}

bool stepwise_can_add(const struct record *rule, size_t others)
{
	return others < VSR_RULES_MAX && !rule->has[VSR_A_MARK_MASK] && !rule->has[VSR_A_OFFER] &&
	       rule->has[VSR_A_SPORTS] == rule->has[VSR_A_SPORT] &&
	       rule->has[VSR_A_DPORTS] == rule->has[VSR_A_DPORT];
}

static int write_setting(const struct record *settings, const struct field *field)
{
	char text[VALUE_TEXT_SIZE];

	if (!settings->has[field->attr])
		return 0;
	if (field->attr == VSR_A_MODE || field->attr == VSR_A_ON_CHEAT)
		value_format(settings, field->attr, text);
	else
		snprintf(text, sizeof(text), "%llu", settings->value[field->attr]);
	return sysctl_write(field->name, text);
}

static int delete_rule(struct record *rule)
{
	for (const struct field *action = rule_actions; action->name; action++)
		rule->has[action->attr] = false;
	return nl_request(VSR_CMD_RULE_DEL, rule, NULL);
}

/* Leaves alone the rules that are in the right order already. */
static int write_rules(const struct rule_list *rules)
{
	struct records old = {};
	int err = nl_dump(VSR_CMD_RULE_GET, &old);
	size_t next = 0;

	for (size_t i = 0; !err && i < old.count; i++) {
		if (next < rules->count && rule_equal(&old.at[i], rules->at[next].rule))
			next++;
		else
			err = delete_rule(&old.at[i]);
	}
	for (; !err && next < rules->count; next++)
		err = nl_request(VSR_CMD_RULE_ADD, rules->at[next].rule, NULL);
	free(old.at);
	return err;
}

/* A mode that enforces comes last and any other first, so that no passing value is enforced. */
int stepwise_commit(const struct record *settings, const struct field *fields,
		    const struct rule_list *rules)
{
	bool enforcing = settings->value[VSR_A_MODE] >= VSR_MODE_ENFORCE;
	const struct field *mode = fields;
	int err = enforcing ? 0 : write_setting(settings, mode);

	for (const struct field *field = mode + 1; field->name && !err; field++)
		err = write_setting(settings, field);
	if (!err && rules)
		err = write_rules(rules);
	return !err && enforcing ? write_setting(settings, mode) : err;
}

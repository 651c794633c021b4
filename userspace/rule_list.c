// SPDX-License-Identifier: GPL-2.0
/* Ordered lists of rules, and how rules are compared and printed. */

#include <string.h>

#include "output.h"
#include "rule_list.h"
#include "value.h"

const struct field rule_selectors[] = {
	{ "src", VSR_A_SRC },
	{ "sport", VSR_A_SPORTS },
	{ "dst", VSR_A_DST },
	{ "dport", VSR_A_DPORTS },
	{ "mark", VSR_A_MARK },
	{}
};

const struct field rule_actions[] = {
	{ "mode", VSR_A_MODE },
	{ "window", VSR_A_WINDOW },
	{ "audit", VSR_A_AUDIT },
	{ "offer", VSR_A_OFFER },
	{}
};

/* A list of ports has its own JSON key, so that sport and dport are always numbers. */
static const struct field selector_keys[] = {
	{ "src", VSR_A_SRC },
	{ "sport", VSR_A_SPORT },
	{ "sports", VSR_A_SPORTS },
	{ "dst", VSR_A_DST },
	{ "dport", VSR_A_DPORT },
	{ "dports", VSR_A_DPORTS },
	{ "mark", VSR_A_MARK },
	{ "mark_mask", VSR_A_MARK_MASK },
	{}
};

void rule_list_insert(struct rule_list *list, size_t index, struct rule_entry entry)
{
	list->at = grow(list->at, list->count, &list->room, sizeof(entry));
	memmove(&list->at[index + 1], &list->at[index], (list->count++ - index) * sizeof(entry));
	list->at[index] = entry;
}

void rule_list_append_all(struct rule_list *list, const struct records *rules)
{
	for (size_t i = 0; i < rules->count; i++)
		rule_list_insert(list, list->count, (struct rule_entry){ .rule = &rules->at[i] });
}

/* Returns the index of the rule with the same selector, or else the count. */
size_t rule_list_find(const struct rule_list *list, const struct record *rule)
{
	size_t i = 0;

	while (i < list->count && rule_compare_selectors(list->at[i].rule, rule))
		i++;
	return i;
}

void rule_list_remove(struct rule_list *list, size_t index)
{
	memmove(&list->at[index], &list->at[index + 1],
		(--list->count - index) * sizeof(*list->at));
}

static int compare_attr(const struct record *a, const struct record *b, int attr)
{
	return a->has[attr] - b->has[attr] ?:
	       (a->value[attr] > b->value[attr]) - (a->value[attr] < b->value[attr]);
}

int rule_compare_selectors(const void *first, const void *second)
{
	const struct record *a = first, *b = second;

	return prefix_compare(&a->dst, &b->dst) ?: prefix_compare(&a->src, &b->src) ?:
	       memcmp(&a->sports, &b->sports, sizeof(a->sports)) ?:
	       memcmp(&a->dports, &b->dports, sizeof(a->dports)) ?:
	       compare_attr(a, b, VSR_A_MARK) ?: compare_attr(a, b, VSR_A_MARK_MASK);
}

bool rule_same_actions(const struct record *a, const struct record *b)
{
	for (const struct field *action = rule_actions; action->name; action++)
		if (compare_attr(a, b, action->attr))
			return false;
	return true;
}

bool rule_equal(const struct record *a, const struct record *b)
{
	return !rule_compare_selectors(a, b) && rule_same_actions(a, b);
}

static void append_fields(char *text, const struct record *rule, const struct field *fields)
{
	char value[VALUE_TEXT_SIZE];

	for (; fields->name; fields++) {
		size_t len = strlen(text);

		if (rule->has[fields->attr])
			snprintf(text + len, RULE_TEXT_SIZE - len, "%s%s %s", len ? " " : "",
				 fields->name, value_format(rule, fields->attr, value));
	}
}

const char *rule_format(const struct record *rule, char text[RULE_TEXT_SIZE])
{
	*text = '\0';
	append_fields(text, rule, rule_selectors);
	append_fields(text, rule, rule_actions);
	return text;
}

json_t *rule_json(const struct record *rule)
{
	json_t *object = record_json(rule, selector_keys);

	if (rule->has[VSR_A_SPORT])
		json_object_del(object, "sports");
	if (rule->has[VSR_A_DPORT])
		json_object_del(object, "dports");
	json_object_update_new(object, record_json(rule, rule_actions));
	return object;
}

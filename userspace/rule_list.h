/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_RULE_LIST_H
#define VSR_RULE_LIST_H

#include <jansson.h>
#include <stdio.h>

#include "record.h"

#define RULE_TEXT_SIZE 640

struct rule_entry {
	const struct record *rule;	/* not owned by the list */
	unsigned int line;		/* of the batch file */
	bool fresh;			/* added by this run of vsr */
};

/* A gateway prefix is kept as a rule that has only a src. */
struct rule_list {
	struct rule_entry *at;
	size_t count, room;
};

extern const struct field rule_selectors[], rule_actions[];

void rule_list_insert(struct rule_list *list, size_t index, struct rule_entry entry);
void rule_list_append_all(struct rule_list *list, const struct records *rules);
size_t rule_list_find(const struct rule_list *list, const struct record *rule);
void rule_list_remove(struct rule_list *list, size_t index);

int rule_compare_selectors(const void *first, const void *second);
bool rule_same_actions(const struct record *a, const struct record *b);
bool rule_equal(const struct record *a, const struct record *b);
const char *rule_format(const struct record *rule, char text[RULE_TEXT_SIZE]);
json_t *rule_json(const struct record *rule);

#endif /* VSR_RULE_LIST_H */

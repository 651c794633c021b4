/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_DRAFT_H
#define VSR_DRAFT_H

#include "rule_list.h"

extern const struct field setting_fields[];

void draft_restart(void);
void draft_without_module(void);

int draft_set(const struct record *args);
int draft_insert(const struct record *rule, size_t position);
int draft_delete(const struct record *rule);
int draft_flush(void);
int draft_add_gateway(const struct record *gateway);
int draft_delete_gateway(const struct record *gateway);
int draft_flush_gateways(void);
int draft_end_wait(void);

void draft_advise(void);
int draft_commit(bool undoable);
int draft_undo(void);

/* What to show: the draft, or once that is committed, what the kernel has. */
const struct record *draft_settings(void);
int draft_read_status(struct record *status);
int draft_read_rules(const struct rule_list **rules);
int draft_read_gateways(const struct rule_list **gateways);

#endif /* VSR_DRAFT_H */

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_STEPWISE_H
#define VSR_STEPWISE_H

#include "rule_list.h"

bool stepwise_can_set(const struct record *args);
bool stepwise_can_add(const struct record *rule, size_t others);
int stepwise_commit(const struct record *settings, const struct field *fields,
		    const struct rule_list *rules);

#endif /* VSR_STEPWISE_H */

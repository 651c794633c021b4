/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_ADVICE_H
#define VSR_ADVICE_H

#include "rule_list.h"

void advise_on_shadows(const struct rule_list *rules);
void advise_on_sources(const struct rule_list *rules, const struct rule_list *gateways);
void advise_on_gateways(const struct rule_list *gateways);

#endif /* VSR_ADVICE_H */

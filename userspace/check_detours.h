/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_CHECK_DETOURS_H
#define VSR_CHECK_DETOURS_H

#include "report.h"
#include "rule_list.h"

/* Returns whether it found nothing that could take packets round the gateway. */
bool check_detours(struct report *report, const struct rule_list *gateways);

#endif /* VSR_CHECK_DETOURS_H */

/* SPDX-License-Identifier: GPL-2.0 */
/* The netlink commands that read settings and counters. */
#ifndef _VSR_STATUS_H
#define _VSR_STATUS_H

#include "reply.h"

int vsr_status_get(struct sk_buff *request, struct genl_info *info);
int vsr_stats_get(struct sk_buff *request, struct genl_info *info);

#endif

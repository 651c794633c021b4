/* SPDX-License-Identifier: GPL-2.0 */
/* The netlink commands on rules and gateway prefixes, and the one that commits a batch. */
#ifndef _VSR_EDIT_H
#define _VSR_EDIT_H

#include "reply.h"

int vsr_rule_dump(struct sk_buff *msg, struct netlink_callback *cb);
int vsr_gateway_dump(struct sk_buff *msg, struct netlink_callback *cb);
int vsr_rule_match(struct sk_buff *request, struct genl_info *info);
int vsr_rule_add(struct sk_buff *request, struct genl_info *info);
int vsr_rule_del(struct sk_buff *request, struct genl_info *info);
int vsr_rule_flush(struct sk_buff *request, struct genl_info *info);
int vsr_commit(struct sk_buff *request, struct genl_info *info);

#endif

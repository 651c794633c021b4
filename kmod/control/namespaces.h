/* SPDX-License-Identifier: GPL-2.0 */
/* The netlink commands with which the host reaches every namespace. */
#ifndef _VSR_NAMESPACES_H
#define _VSR_NAMESPACES_H

#include "reply.h"

int vsr_netns_dump(struct sk_buff *msg, struct netlink_callback *cb);
int vsr_netns_open(struct sk_buff *request, struct genl_info *info);

#endif

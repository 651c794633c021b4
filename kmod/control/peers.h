/* SPDX-License-Identifier: GPL-2.0 */
/* The netlink commands on remembered addresses. */
#ifndef _VSR_PEERS_H
#define _VSR_PEERS_H

#include "reply.h"

int vsr_peer_dump(struct sk_buff *msg, struct netlink_callback *cb);
int vsr_peer_del(struct sk_buff *request, struct genl_info *info);
int vsr_peer_flush(struct sk_buff *request, struct genl_info *info);
int vsr_impact_dump(struct sk_buff *msg, struct netlink_callback *cb);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _VSR_NETLINK_H
#define _VSR_NETLINK_H

#include <net/genetlink.h>

#include "datapath/flow.h"

extern struct genl_family vsr_family;

int vsr_netlink_init(void);
void vsr_netlink_exit(void);

/* The attributes that an event and a dump have in common. Holds the flow's lock. */
int vsr_netlink_put_flow(struct sk_buff *msg, const struct vsr_flow *flow);

#endif

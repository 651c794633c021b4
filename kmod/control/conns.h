/* SPDX-License-Identifier: GPL-2.0 */
/* The netlink commands on connections. */
#ifndef _VSR_CONNS_H
#define _VSR_CONNS_H

#include "reply.h"

struct vsr_census {
	u32 verified, legacy, capped;
	u32 fwd_conns;		/* open or not */
};

/* Sleeps. */
struct vsr_census vsr_conns_count(struct vsr_net *vn);

int vsr_conn_dump(struct sk_buff *msg, struct netlink_callback *cb);
int vsr_conn_dump_done(struct netlink_callback *cb);
int vsr_conn_set(struct sk_buff *request, struct genl_info *info);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Answers to netlink requests. */
#ifndef _VSR_REPLY_H
#define _VSR_REPLY_H

#include <net/genetlink.h>
#include <net/sock.h>

#include "state/net.h"

struct vsr_dump {
	struct sk_buff *msg;
	struct netlink_callback *cb;
	bool admin;		/* it may show forwarded connections */
};

static inline bool vsr_dump_is_admins(const struct netlink_callback *cb)
{
	return netlink_net_capable(cb->skb, CAP_NET_ADMIN);
}

static inline struct vsr_net *vsr_request_net(struct genl_info *info)
{
	return vsr_net(genl_info_net(info));
}

static inline struct vsr_net *vsr_dump_net(const struct netlink_callback *cb)
{
	return vsr_net(sock_net(cb->skb->sk));
}

static inline int vsr_refuse(struct genl_info *info, int err, const char *reason)
{
	info->extack->_msg = reason;
	return err;
}

void vsr_reply_init(const struct genl_family *sender);

/* @fill returns an error, or any positive number if there was no room. */
int vsr_reply(struct genl_info *info, int (*fill)(struct sk_buff *msg, void *data), void *data);
int vsr_reply_u32(struct genl_info *info, enum vsr_attr attr, u32 value);

/*
 * Whether to leave out something of a forwarded connection's, which the answer then says.
 * Those are other hosts' business, so they need what conntrack's list does.
 */
bool vsr_dump_hides_forwarded(const struct vsr_dump *dump);

/* These frame one message of a dump. The second takes it back unless it is @whole. */
void *vsr_dump_start(const struct vsr_dump *dump, enum vsr_cmd cmd);
int vsr_dump_end(const struct vsr_dump *dump, void *header, bool whole);

#endif

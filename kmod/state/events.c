// SPDX-License-Identifier: GPL-2.0
/* Describes connections to the operator, over netlink and in the log. */
#include <linux/inet.h>

#include "events.h"

#define EVENT_SIZE 192
#define EVENT_GROUP 0

static const struct genl_family *family __ro_after_init;

void __init vsr_events_init(const struct genl_family *sender)
{
	family = sender;
}

int vsr_address_put(struct sk_buff *msg, int type, const struct in6_addr *address)
{
	if (ipv6_addr_v4mapped(address))
		return nla_put_in_addr(msg, type, address->s6_addr32[3]);
	return nla_put_in6_addr(msg, type, address);
}

static int put_tuple(struct sk_buff *msg, const struct vsr_tuple *tuple)
{
	if (vsr_address_put(msg, VSR_A_SRC, &tuple->local) ||
	    nla_put_u16(msg, VSR_A_SPORT, tuple->local_port) ||
	    vsr_address_put(msg, VSR_A_DST, &tuple->remote) ||
	    nla_put_u16(msg, VSR_A_DPORT, tuple->remote_port))
		return -EMSGSIZE;
	return 0;
}

int vsr_flow_put(struct sk_buff *msg, const struct vsr_flow *flow)
{
	if (nla_put_u64_64bit(msg, VSR_A_ID, flow->id, VSR_A_PAD) ||
	    put_tuple(msg, &flow->tuple) || nla_put_u8(msg, VSR_A_MODE, flow->mode) ||
	    nla_put_u64_64bit(msg, VSR_A_BYTES_PROVEN, vsr_flow_proven(flow), VSR_A_PAD))
		return -EMSGSIZE;
	return 0;
}

void vsr_event(const struct vsr_flow *flow, enum vsr_event event, enum vsr_cause cause)
{
	struct net *net = flow->vn->net;
	struct sk_buff *msg;
	void *header;

	if (!family || !genl_has_listeners(family, net, EVENT_GROUP))
		return;
	msg = genlmsg_new(EVENT_SIZE, GFP_ATOMIC | __GFP_NOWARN);
	header = msg ? genlmsg_put(msg, 0, 0, family, 0, VSR_CMD_EVENT) : NULL;
	if (!header || nla_put_u8(msg, VSR_A_EVENT, event) || nla_put_u8(msg, VSR_A_CAUSE, cause) ||
	    vsr_flow_put(msg, flow)) {
		nlmsg_free(msg);
		genl_set_err(family, net, 0, EVENT_GROUP, -ENOBUFS);
		return;
	}
	genlmsg_end(msg, header);
	genlmsg_multicast_netns(family, net, msg, 0, EVENT_GROUP, GFP_ATOMIC);
}

static const char *format_address(char text[INET6_ADDRSTRLEN], const struct in6_addr *address)
{
	if (ipv6_addr_v4mapped(address))
		snprintf(text, INET6_ADDRSTRLEN, "%pI4", &address->s6_addr32[3]);
	else
		snprintf(text, INET6_ADDRSTRLEN, "%pI6c", address);
	return text;
}

/* Log filters depend on this line's form. */
void vsr_log_cheat(const struct vsr_flow *flow, enum vsr_cause cause, const char *action)
{
	static const char *const cause_names[] = VSR_CAUSE_NAMES;
	char remote[INET6_ADDRSTRLEN], local[INET6_ADDRSTRLEN];
	const struct vsr_tuple *tuple = &flow->tuple;

	pr_notice_ratelimited("cheat: dst=%s dport=%u src=%s sport=%u netns=%u cause=%s action=%s\n",
			      format_address(remote, &tuple->remote), tuple->remote_port,
			      format_address(local, &tuple->local), tuple->local_port,
			      flow->vn->net->ns.inum, cause_names[cause], action);
}

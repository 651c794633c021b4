// SPDX-License-Identifier: GPL-2.0
#include <linux/inet.h>

#include "events.h"
#include "netlink.h"

#define EVENT_SIZE 192
#define EVENT_GROUP 0

void vsr_event(const struct vsr_flow *flow, enum vsr_event event, enum vsr_cause cause)
{
	struct net *net = flow->vn->net;
	struct sk_buff *msg;
	void *header;

	if (!genl_has_listeners(&vsr_family, net, EVENT_GROUP))
		return;
	msg = genlmsg_new(EVENT_SIZE, GFP_ATOMIC | __GFP_NOWARN);
	header = msg ? genlmsg_put(msg, 0, 0, &vsr_family, 0, VSR_CMD_EVENT) : NULL;
	if (!header || nla_put_u8(msg, VSR_A_EVENT, event) || nla_put_u8(msg, VSR_A_CAUSE, cause) ||
	    vsr_netlink_put_flow(msg, flow)) {
		nlmsg_free(msg);
		genl_set_err(&vsr_family, net, 0, EVENT_GROUP, -ENOBUFS);
		return;
	}
	genlmsg_end(msg, header);
	genlmsg_multicast_netns(&vsr_family, net, msg, 0, EVENT_GROUP, GFP_ATOMIC);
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

// SPDX-License-Identifier: GPL-2.0
/* Describes connections to the operator, over netlink, in the log and by tracepoints. */
#include <linux/inet.h>
#include <linux/ratelimit.h>

#include "compat.h"
#include "events.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

#define EVENT_SIZE 192
/* All other namespaces together may log this many times as much as the initial one. */
#define LOG_SHARES 3

const char *const vsr_cause_names[] = VSR_CAUSE_NAMES;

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

int vsr_net_put(struct sk_buff *msg, const struct vsr_net *vn)
{
	return nla_put_u32(msg, VSR_A_NETNS, vn->net->ns.inum) ?:
	       nla_put_u64_64bit(msg, VSR_A_NETNS_ID, vsr_net_label(vn), VSR_A_PAD);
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
	    nla_put_u64_64bit(msg, VSR_A_BYTES_PROVEN, vsr_flow_proven(flow), VSR_A_PAD) ||
	    (flow->forwarded && nla_put_flag(msg, VSR_A_FORWARDED)))
		return -EMSGSIZE;
	return 0;
}

static int put_event(struct sk_buff *msg, const struct vsr_flow *flow, enum vsr_event event,
		     enum vsr_cause cause)
{
	return nla_put_u8(msg, VSR_A_EVENT, event) || nla_put_u8(msg, VSR_A_CAUSE, cause) ||
	       vsr_flow_put(msg, flow);
}

/* A netlink filter. A listener's file is not freed while a broadcast can find its socket. */
static int is_no_admin(struct sock *listener, struct sk_buff *msg, void *data)
{
	const struct file *file = listener->sk_socket ? listener->sk_socket->file : NULL;
	const struct net *net = data;

	return !file || !file_ns_capable(file, net->user_ns, CAP_NET_ADMIN);
}

/* Multicasts an event on @flow to @group in @to. With no @flow, announces that @vn has gone. */
static void tell(struct net *to, enum vsr_group group, const struct vsr_net *vn,
		 const struct vsr_flow *flow, enum vsr_event event, enum vsr_cause cause)
{
	u8 cmd = flow ? VSR_CMD_EVENT : VSR_CMD_NETNS_GONE;
	struct sk_buff *msg;
	void *header;

	if (!family || !genl_has_listeners(family, to, group))
		return;
	msg = genlmsg_new(EVENT_SIZE, GFP_ATOMIC | __GFP_NOWARN);
	header = msg ? genlmsg_put(msg, 0, 0, family, 0, cmd) : NULL;
	if (!header || (flow && put_event(msg, flow, event, cause)) || vsr_net_put(msg, vn)) {
		nlmsg_free(msg);
		genl_set_err(family, to, 0, group, -ENOBUFS);
		return;
	}
	genlmsg_end(msg, header);
	/* Anyone can join this group. Joining the others needs CAP_NET_ADMIN. */
	if (group == VSR_GROUP_OWN && flow && flow->forwarded)
		vsr_multicast_filtered(family, to, msg, group, is_no_admin);
	else
		genlmsg_multicast_netns(family, to, msg, 0, group, GFP_ATOMIC);
}

void vsr_event(const struct vsr_flow *flow, enum vsr_event event, enum vsr_cause cause)
{
	tell(flow->vn->net, VSR_GROUP_OWN, flow->vn, flow, event, cause);
	tell(flow->vn->net, VSR_GROUP_ADMIN, flow->vn, flow, event, cause);
	tell(&init_net, VSR_GROUP_ALL, flow->vn, flow, event, cause);
}

void vsr_event_net_gone(const struct vsr_net *vn)
{
	tell(&init_net, VSR_GROUP_ALL, vn, NULL, 0, 0);
}

static const char *format_address(char text[INET6_ADDRSTRLEN], const struct in6_addr *address)
{
	if (ipv6_addr_v4mapped(address))
		snprintf(text, INET6_ADDRSTRLEN, "%pI4", &address->s6_addr32[3]);
	else
		snprintf(text, INET6_ADDRSTRLEN, "%pI6c", address);
	return text;
}

void vsr_log_init(struct vsr_net *vn)
{
	ratelimit_default_init(&vn->log_limit);
	/* Otherwise each namespace would log its own "callbacks suppressed" line. */
	if (vn != vsr_host)
		ratelimit_set_flags(&vn->log_limit, RATELIMIT_MSG_ON_RELEASE);
}

static bool may_log_cheat(struct vsr_net *vn)
{
	static DEFINE_RATELIMIT_STATE(others, DEFAULT_RATELIMIT_INTERVAL,
				      LOG_SHARES * DEFAULT_RATELIMIT_BURST);

	/* The namespace's owner can fake a lie from any address, and log filters ban those. */
	if (vsr_net_is_unprivileged(vn))
		return false;
	return __ratelimit(&vn->log_limit) && (vn == vsr_host || __ratelimit(&others));
}

/* Log filters depend on this line's form. */
void vsr_log_cheat(const struct vsr_flow *flow, enum vsr_cause cause, const char *action)
{
	char remote[INET6_ADDRSTRLEN], local[INET6_ADDRSTRLEN];
	const struct vsr_tuple *tuple = &flow->tuple;

	if (!may_log_cheat(flow->vn))
		return;
	pr_notice("cheat: dst=%s dport=%u src=%s sport=%u netns=%llu cause=%s action=%s\n",
		  format_address(remote, &tuple->remote), tuple->remote_port,
		  format_address(local, &tuple->local), tuple->local_port,
		  vsr_net_label(flow->vn), vsr_cause_names[cause], action);
}

// SPDX-License-Identifier: GPL-2.0
/* Ties a flow to a socket by its cookie. */
#include "binding.h"
#include "cap.h"
#include "lookup.h"
#include "state/accounts.h"
#include "state/ruling.h"

void vsr_flow_bind(struct vsr_flow *flow, struct sock *sk)
{
	struct vsr_view view = vsr_view(flow->vn);

	flow->id = vsr_socket_make_id(sk);
	flow->ifindex = READ_ONCE(sk->sk_bound_dev_if);
	vsr_ruling_make(flow, &view, READ_ONCE(sk->sk_mark));
	flow->spared |= flow->mode == VSR_MODE_OFF;
}

void vsr_flow_unbind(struct vsr_flow *flow)
{
	/* First, so that the socket's next flow cannot take the cap for the socket's own. */
	spin_lock_bh(&flow->lock);
	flow->unbound = true;
	vsr_cap_end(&flow->cap);
	vsr_account_close(flow);
	spin_unlock_bh(&flow->lock);
	vsr_flow_remove(flow);
}

struct vsr_flow *vsr_flow_find(struct vsr_net *vn, const struct sock *sk)
{
	u64 id = vsr_socket_id(sk);
	struct vsr_flow *flow = id ? vsr_flow_lookup(vn, id) : NULL;

	/* A socket keeps its cookie when it is disconnected and used again. */
	if (flow && flow->tuple.remote_port != ntohs(READ_ONCE(sk->sk_dport))) {
		vsr_flow_unbind(flow);
		return NULL;
	}
	return flow;
}

static bool has_ephemeral_port(const struct sock *sk)
{
	int low, high;

	inet_get_local_port_range(sock_net(sk), &low, &high);
	return sk->sk_num >= low && sk->sk_num <= high;
}

/*
 * A socket inherits its listener's backlog. One that has none, and sent no SYN through
 * the hooks, was restored by TCP_REPAIR: it may be either end of its connection.
 */
static void guess_origin(struct vsr_flow *flow, const struct sock *sk)
{
	bool inherited = READ_ONCE(sk->sk_max_ack_backlog);
	bool older = READ_ONCE(flow->vn->adopting);

	flow->accepted = inherited || !older;
	flow->spared = older || (!inherited && has_ephemeral_port(sk));
}

struct vsr_flow *vsr_flow_adopt(struct vsr_net *vn, struct sock *sk, u64 rtt_us)
{
	struct vsr_tuple tuple;
	struct vsr_flow *flow;

	vsr_socket_tuple(sk, &tuple);
	flow = vsr_flow_alloc(vn, &tuple);
	if (!flow)
		return NULL;
	guess_origin(flow, sk);
	vsr_cap_init(&flow->cap, rtt_us);
	vsr_flow_bind(flow, sk);
	if (vsr_flow_insert(flow)) {
		vsr_flow_free(flow);
		return vsr_flow_find(vn, sk);
	}
	vsr_count(vn, VSR_C_CONNS_LEGACY);
	return flow;
}

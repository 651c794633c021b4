// SPDX-License-Identifier: GPL-2.0
/* Walks the live sockets of a namespace, after the operator has changed something. */
#include "gateway/gateway.h"
#include "host/host.h"
#include "host/socket.h"
#include "refresh.h"
#include "transits.h"

/* Holds the socket's lock, under RCU. Returns whether the flow is not off. */
static bool apply_locked(struct vsr_flow *flow, struct sock *sk, const int *pin)
{
	bool on;

	spin_lock_bh(&flow->lock);
	if (pin)
		vsr_flow_pin(flow, *pin);
	vsr_policy_apply(flow, sk, true);
	on = flow->mode != VSR_MODE_OFF;
	spin_unlock_bh(&flow->lock);
	return on;
}

/* Holds the socket's lock, under RCU. Returns NULL for loopback, or an error. */
static struct vsr_flow *find_or_adopt(struct vsr_net *vn, struct sock *sk)
{
	struct vsr_tuple tuple;
	struct vsr_flow *flow;

	local_bh_disable();
	flow = vsr_accept_find_flow(vn, sk);
	local_bh_enable();
	vsr_socket_tuple(sk, &tuple);
	if (flow || (1 << sk->sk_state) & (TCPF_CLOSE | TCPF_LISTEN) ||
	    vsr_address_is_local(vn->net, NULL, &tuple.remote))
		return flow;
	return vsr_flow_adopt(vn, sk, tcp_min_rtt(tcp_sk(sk))) ?: ERR_PTR(-ENOMEM);
}

bool vsr_refresh_sockets(struct vsr_net *vn)
{
	struct vsr_cursor cursor = {};
	struct vsr_flow *flow;
	bool any_on = false;
	struct sock *sk;

	if (!vn->adopting && !atomic_read(&vn->flows.nelems))
		return false;
	while ((sk = vsr_socket_next(vn->net, &cursor))) {
		bool slow = lock_sock_fast(sk);

		rcu_read_lock();
		flow = vn->adopting ? find_or_adopt(vn, sk) : vsr_flow_find(vn, sk);
		if (!IS_ERR_OR_NULL(flow))
			any_on |= apply_locked(flow, sk, NULL);
		rcu_read_unlock();
		unlock_sock_fast(sk, slow);
		sock_put(sk);
	}
	return any_on;
}

bool vsr_net_wants_hooks(struct vsr_net *vn)
{
	struct vsr_view view;
	bool wanted;

	rcu_read_lock();
	view = vsr_view(vn);
	wanted = vsr_view_turns_on(&view);
	rcu_read_unlock();
	return wanted;
}

/* The connections that are open already could not negotiate, and are told apart now. */
static int start_hooks_and_adopt(struct vsr_net *vn)
{
	int err;

	WRITE_ONCE(vn->adopting, true);
	err = vsr_hooks_start(vn);
	if (!err)
		vsr_refresh_sockets(vn);
	WRITE_ONCE(vn->adopting, false);
	return err;
}

static bool names_hosts(struct vsr_net *vn)
{
	return rcu_dereference_protected(vn->config, lockdep_is_held(&vn->lock))->gateways;
}

/* The gateway first, since nothing has changed yet if that fails. */
static int start_all(struct vsr_net *vn)
{
	int err = names_hosts(vn) ? vsr_gateway_start(vn) : 0;

	if (err || vn->hooked)
		return err;
	err = start_hooks_and_adopt(vn);
	if (err)
		vsr_gateway_stop(vn);
	return err;
}

int vsr_net_hook(struct vsr_net *vn)
{
	return vsr_net_wants_hooks(vn) ? start_all(vn) : 0;
}

int vsr_net_stop(struct vsr_net *vn)
{
	WRITE_ONCE(vn->stopped, true);
	vsr_gateway_stop(vn);
	vsr_hooks_stop(vn);
	return 0;
}

int vsr_net_refresh(struct vsr_net *vn)
{
	bool wanted = vsr_net_wants_hooks(vn), hooked = vn->hooked;
	int err;

	/* The pernet lock's holder may now wait for @vn->lock, so no socket's may be awaited. */
	if (vn->stopped)
		return 0;
	err = wanted ? start_all(vn) : 0;
	if (err || hooked != vn->hooked)
		return err;
	if (!names_hosts(vn))
		vsr_gateway_stop(vn);
	/* A pin comes back into force when mode_max is raised from off. */
	wanted |= vsr_refresh_sockets(vn);
	wanted |= vsr_refresh_fwd_conns(vn);
	if (wanted)
		return start_all(vn);
	vsr_gateway_stop(vn);
	if (vn->hooked) {
		vsr_hooks_stop(vn);
		/* A hook that was still running may have taken on another socket. */
		synchronize_net();
		vsr_refresh_sockets(vn);
	}
	return 0;
}

/* Returns 1 if the socket now has the @mode, and 0 if it is none of the module's business. */
static int pin_socket(struct vsr_net *vn, struct sock *sk, int mode)
{
	bool slow = lock_sock_fast(sk);
	struct vsr_flow *flow;

	rcu_read_lock();
	flow = find_or_adopt(vn, sk);
	if (!IS_ERR_OR_NULL(flow))
		apply_locked(flow, sk, &mode);
	rcu_read_unlock();
	unlock_sock_fast(sk, slow);
	return IS_ERR(flow) ? PTR_ERR(flow) : !!flow;
}

static int pin_matching(struct vsr_net *vn, const struct vsr_selector *selector, u64 id,
			int mode)
{
	struct vsr_cursor cursor = {};
	int ret = 0, matched = 0;
	struct vsr_tuple tuple;
	struct sock *sk = NULL;

	/* A caller that names each of many sockets in full must not cost a walk for each. */
	if (id && vsr_selector_tuple(selector, &tuple))
		sk = vsr_socket_by_id(vn->net, &tuple, id);
	if (sk) {
		ret = pin_socket(vn, sk, mode);
		sock_put(sk);
		return ret;
	}

	while (ret >= 0 && (sk = vsr_socket_next(vn->net, &cursor))) {
		vsr_socket_tuple(sk, &tuple);
		if ((!id || id == vsr_socket_id(sk)) && vsr_selector_match(selector, &tuple, 0)) {
			ret = pin_socket(vn, sk, mode);
			matched += ret > 0;
		}
		sock_put(sk);
	}
	return ret < 0 ? ret : matched;
}

int vsr_pin(struct vsr_net *vn, const struct vsr_selector *selector, u64 id, int mode)
{
	int ret = 0;

	if (vn->stopped)
		return -ESHUTDOWN;
	if (!vn->hooked)
		ret = start_hooks_and_adopt(vn);
	if (!ret && id < VSR_FIRST_FWD_ID)
		ret = pin_matching(vn, selector, id, mode);
	if (ret >= 0 && (!id || id >= VSR_FIRST_FWD_ID))
		ret += vsr_pin_fwd_conns(vn, selector, id, mode);
	/* The hooks may be in for the sake of pinned sockets alone. */
	if (!vsr_net_wants_hooks(vn) &&
	    (mode <= VSR_MODE_OFF || ret <= 0 || !vsr_setting(vn, VSR_SETTING_MODE_MAX)))
		vsr_net_refresh(vn);
	return ret;
}

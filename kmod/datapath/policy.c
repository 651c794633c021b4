// SPDX-License-Identifier: GPL-2.0
#include <linux/rhashtable.h>

#include "control/events.h"
#include "hooks.h"
#include "policy.h"
#include "probe.h"
#include "socket.h"

#define ANSWER_INTERVAL (HZ / 10)

static void doom(struct vsr_flow *flow, struct sock *sk, enum vsr_cause cause)
{
	if (flow->doomed)
		return;
	flow->doomed = true;
	flow->last_job = jiffies;
	vsr_count(flow->vn, VSR_C_RESETS);
	vsr_event(flow, VSR_EVENT_RESET, cause);
	vsr_socket_defer(sk, VSR_JOB_RESET);
}

void vsr_policy_answer(struct vsr_flow *flow, struct sock *sk)
{
	if (flow->last_job && (u32)jiffies - flow->last_job < ANSWER_INTERVAL)
		return;
	flow->last_job = jiffies;
	vsr_socket_defer(sk, flow->doomed ? VSR_JOB_RESET : VSR_JOB_ACK);
}

void vsr_policy_fall_back(struct vsr_flow *flow, enum vsr_cause cause)
{
	static const u8 counter[] = {
		[VSR_CAUSE_BAD_PROOF]	= VSR_C_FALLBACK_BAD_PROOF,
		[VSR_CAUSE_NO_OPTION]	= VSR_C_FALLBACK_NO_OPTION,
		[VSR_CAUSE_UNSUPPORTED]	= VSR_C_FALLBACK_UNSUPPORTED,
		[VSR_CAUSE_MODE_OFF]	= VSR_C_FALLBACK_MODE_OFF,
	};

	vsr_session_end(flow);
	flow->fallback = cause;
	vsr_count(flow->vn, VSR_C_FALLBACKS);
	vsr_count(flow->vn, counter[cause]);
	vsr_event(flow, VSR_EVENT_FALLBACK, cause);
}

void vsr_policy_cheated(struct vsr_flow *flow, struct sock *sk, enum vsr_cause cause)
{
	bool enforcing = flow->mode >= VSR_MODE_ENFORCE;
	bool lenient = vsr_setting(flow->vn, VSR_SETTING_ON_CHEAT) == VSR_ON_CHEAT_CAP;
	bool reset = flow->mode == VSR_MODE_REQUIRE || (enforcing && !lenient);

	vsr_count(flow->vn, VSR_C_CHEATS);
	vsr_event(flow, VSR_EVENT_CHEAT, cause);
	vsr_log_cheat(flow, cause, reset ? "reset" : enforcing ? "cap" : "none");
	if (reset)
		doom(flow, sk, cause);
	else if (flow->session)
		vsr_policy_fall_back(flow, cause);
}

/* A legacy server that this host chose to connect to is left alone, unless told otherwise. */
static bool is_distrusted(const struct vsr_flow *flow)
{
	const struct vsr_overrides *overrides = &flow->overrides;

	return !flow->session && (flow->accepted || flow->fallback || overrides->has_mode ||
				  overrides->window || overrides->audit);
}

static u32 window_in_force(const struct vsr_flow *flow, const struct sock *sk, bool distrusted)
{
	/* Without SACK, TCP believes duplicate ACKs, which prove nothing. */
	bool capped = distrusted || (flow->session && !tcp_is_sack(tcp_sk(sk)));

	if (!capped || flow->mode < VSR_MODE_ENFORCE)
		return 0;
	return flow->overrides.has_window ? flow->overrides.window :
					    vsr_setting(flow->vn, VSR_SETTING_WINDOW);
}

static bool audit_in_force(const struct vsr_flow *flow, bool distrusted)
{
	if (!distrusted || flow->mode == VSR_MODE_OFF || flow->renumbered)
		return false;
	return flow->overrides.has_audit ? flow->overrides.audit :
					   vsr_setting(flow->vn, VSR_SETTING_AUDIT);
}

static void update_mode(struct vsr_flow *flow, const struct sock *sk)
{
	u32 mark = READ_ONCE(sk->sk_mark);

	/* An application may mark a socket after accept(). */
	if (mark != flow->mark && !flow->pinned) {
		flow->mark = mark;
		flow->overrides = vsr_rules_match(flow->vn, &flow->tuple, mark);
	}
	flow->mode = vsr_overrides_mode(flow->vn, &flow->overrides);

	if (flow->mode != VSR_MODE_OFF || !flow->session)
		return;
	if (flow->connecting)
		vsr_session_end(flow);
	else
		vsr_policy_fall_back(flow, VSR_CAUSE_MODE_OFF);
}

void vsr_policy_apply(struct vsr_flow *flow, struct sock *sk, bool locked)
{
	bool distrusted;

	lockdep_assert_held(&flow->lock);
	flow->ifindex = READ_ONCE(sk->sk_bound_dev_if);
	update_mode(flow, sk);
	if (flow->connecting)
		return;

	distrusted = is_distrusted(flow);
	if (distrusted && flow->mode == VSR_MODE_REQUIRE)
		doom(flow, sk, VSR_CAUSE_LEGACY_PEER);
	flow->guarding_undo = flow->mode != VSR_MODE_OFF && (distrusted || flow->session);
	vsr_cap_set(&flow->cap, sk, window_in_force(flow, sk, distrusted), locked);
	if (!locked)
		return;

	if (flow->auditing != audit_in_force(flow, distrusted))
		vsr_probe_switch(flow, sk, !flow->auditing);
	if (flow->session || flow->has_room) {
		flow->has_room = !!flow->session;
		vsr_room_set(sk, vsr_tuple_is_ipv4(&flow->tuple), flow->has_room);
	}
}

void vsr_policy_apply_now(struct vsr_flow *flow, struct sock *sk)
{
	bh_lock_sock_nested(sk);
	spin_lock(&flow->lock);
	vsr_policy_apply(flow, sk, !sock_owned_by_user(sk));
	spin_unlock(&flow->lock);
	bh_unlock_sock(sk);
}

/* Holds the socket's lock, under RCU. Returns whether the flow is not off. */
static bool apply_locked(struct vsr_flow *flow, struct sock *sk, const enum vsr_mode *pin)
{
	bool on;

	spin_lock_bh(&flow->lock);
	if (pin) {
		flow->pinned = true;
		flow->overrides.has_mode = true;
		flow->overrides.mode = *pin;
	}
	vsr_policy_apply(flow, sk, true);
	on = flow->mode != VSR_MODE_OFF;
	spin_unlock_bh(&flow->lock);
	return on;
}

bool vsr_policy_apply_all(struct vsr_net *vn)
{
	struct vsr_cursor cursor = {};
	struct vsr_flow *flow;
	bool any_on = false;
	struct sock *sk;

	if (!atomic_read(&vn->flows.nelems))
		return false;
	while ((sk = vsr_socket_next(vn->net, &cursor))) {
		bool slow = lock_sock_fast(sk);

		rcu_read_lock();
		flow = vsr_flow_find(vn, sk);
		if (flow)
			any_on |= apply_locked(flow, sk, NULL);
		rcu_read_unlock();
		unlock_sock_fast(sk, slow);
		sock_put(sk);
	}
	return any_on;
}

/* Returns 1 if the socket now has the @mode, and 0 if it is none of the module's business. */
static int pin_socket(struct vsr_net *vn, struct sock *sk, enum vsr_mode mode)
{
	bool slow = lock_sock_fast(sk);
	struct vsr_tuple tuple;
	struct vsr_flow *flow;
	int ret = 0;

	rcu_read_lock();
	vsr_socket_tuple(sk, &tuple);
	flow = vsr_flow_find(vn, sk);
	/* It may be older than the module, or have opened while the namespace was off. */
	if (!flow && vsr_socket_is_open(sk) &&
	    !vsr_address_is_local(vn->net, NULL, &tuple.remote)) {
		flow = vsr_flow_adopt(vn, sk, false, tcp_min_rtt(tcp_sk(sk)));
		ret = -ENOMEM;
	}
	if (flow) {
		apply_locked(flow, sk, &mode);
		ret = 1;
	}
	rcu_read_unlock();
	unlock_sock_fast(sk, slow);
	return ret;
}

static int pin_matching(struct vsr_net *vn, const struct vsr_selector *selector, u64 id,
			enum vsr_mode mode)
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

int vsr_policy_pin(struct vsr_net *vn, const struct vsr_selector *selector, u64 id,
		   enum vsr_mode mode)
{
	int ret = mode == VSR_MODE_OFF ? 0 : vsr_hooks_start(vn);

	if (!ret)
		ret = pin_matching(vn, selector, id, mode);
	/* The hooks may be in for the sake of pinned sockets alone. */
	if (vsr_setting(vn, VSR_SETTING_MODE) == VSR_MODE_OFF && (mode == VSR_MODE_OFF || ret <= 0))
		vsr_net_refresh(vn);
	return ret;
}

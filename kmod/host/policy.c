// SPDX-License-Identifier: GPL-2.0
/* Brings one socket in line with its flow, the rules and the settings. */
#include "judge/verdict.h"
#include "policy.h"
#include "probe.h"
#include "socket/cap.h"
#include "socket/jobs.h"
#include "socket/room.h"
#include "state/ruling.h"

#define ANSWER_INTERVAL (HZ / 10)

void vsr_policy_answer(struct vsr_flow *flow, struct sock *sk)
{
	if (flow->last_job && (u32)jiffies - flow->last_job < ANSWER_INTERVAL)
		return;
	flow->last_job = jiffies;
	vsr_socket_defer(sk, flow->doomed ? vsr_job_reset : vsr_job_ack, 0);
}

/* A legacy server that this host chose to connect to is left alone, unless told otherwise. */
static bool is_distrusted(const struct vsr_flow *flow)
{
	const struct vsr_overrides *overrides = &flow->overrides;

	return !flow->session && (flow->accepted || flow->fallback || flow->pinned ||
				  overrides->has_mode || overrides->window || overrides->audit);
}

static u32 window_to_enforce(const struct vsr_flow *flow, const struct vsr_view *view,
			     const struct sock *sk, bool distrusted)
{
	/* Without SACK, TCP believes duplicate ACKs, which prove nothing. */
	bool capped = distrusted || (flow->session && !tcp_is_sack(tcp_sk(sk)));
	u32 window = flow->auditing ? flow->audit.earned : VSR_FIRST_WINDOW;

	if (!capped)
		return 0;
	if (flow->overrides.has_window)
		return flow->overrides.window;
	if (vsr_view_window_is_fixed(view))
		return vsr_view_setting(view, VSR_SETTING_WINDOW);
	if (flow->sentence)
		window = min_t(u32, window, VSR_FIRST_WINDOW);
	return min_not_zero(window, vsr_view_setting(view, VSR_SETTING_CEILING));
}

static bool audit_in_force(const struct vsr_flow *flow, const struct vsr_view *view)
{
	/* In mode monitor, a liar has been reported and there is no more to learn. */
	if (flow->mode == VSR_MODE_MONITOR && flow->sentence)
		return false;
	return flow->overrides.has_audit ? flow->overrides.audit :
					   vsr_view_setting(view, VSR_SETTING_AUDIT);
}

static void update_mode(struct vsr_flow *flow, const struct vsr_view *view, const struct sock *sk)
{
	vsr_ruling_update(flow, view, READ_ONCE(sk->sk_mark));
	if (flow->mode != VSR_MODE_OFF || !flow->session)
		return;
	flow->spared = true;
	if (flow->connecting)
		vsr_session_end(flow);
	else
		vsr_fall_back(flow, VSR_CAUSE_MODE_OFF);
}

u32 vsr_policy_apply(struct vsr_flow *flow, struct sock *sk, bool locked)
{
	struct vsr_view view = vsr_view(flow->vn);
	bool distrusted, testing;
	u32 window;

	lockdep_assert_held(&flow->lock);
	if (flow->unbound)
		return 0;
	flow->ifindex = READ_ONCE(sk->sk_bound_dev_if);
	update_mode(flow, &view, sk);
	if (flow->connecting)
		return 0;

	distrusted = is_distrusted(flow);
	if (distrusted && flow->mode == VSR_MODE_REQUIRE && (!flow->spared || flow->pinned))
		vsr_doom(flow, VSR_CAUSE_LEGACY_PEER);
	if (flow->doomed)
		vsr_policy_answer(flow, sk);
	flow->guarding = flow->mode != VSR_MODE_OFF && (distrusted || flow->session);
	testing = flow->guarding && audit_in_force(flow, &view);
	if (locked && (testing != flow->testing || (testing && distrusted) != flow->auditing))
		vsr_probe_switch(flow, sk, testing, testing && distrusted);
	window = window_to_enforce(flow, &view, sk, distrusted);
	vsr_cap_set(&flow->cap, sk, flow->mode >= VSR_MODE_ENFORCE ? window : 0, locked);
	if (!locked)
		return window;

	if (flow->cap.pacing && !testing && !flow->cap.window)
		vsr_cap_stop_pacing(&flow->cap, sk);
	if (flow->session || flow->has_room) {
		flow->has_room = !!flow->session;
		vsr_room_set(sk, vsr_tuple_is_ipv4(&flow->tuple), flow->has_room);
	}
	return window;
}

void vsr_policy_apply_now(struct vsr_flow *flow, struct sock *sk)
{
	bh_lock_sock_nested(sk);
	spin_lock(&flow->lock);
	vsr_policy_apply(flow, sk, !sock_owned_by_user(sk));
	spin_unlock(&flow->lock);
	bh_unlock_sock(sk);
}

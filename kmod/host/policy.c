// SPDX-License-Identifier: GPL-2.0
/* Brings one socket in line with its flow, the rules and the settings. */
#include "judge/terms.h"
#include "policy.h"
#include "probe.h"
#include "socket/binding.h"
#include "socket/cap.h"
#include "socket/jobs.h"
#include "socket/room.h"
#include "socket/socket.h"

#define ANSWER_INTERVAL (HZ / 10)

void vsr_policy_answer(struct vsr_flow *flow, struct sock *sk)
{
	if (flow->last_job && (u32)jiffies - flow->last_job < ANSWER_INTERVAL)
		return;
	flow->last_job = jiffies;
	vsr_socket_defer(sk, flow->doomed ? vsr_job_reset : vsr_job_ack, 0);
}

static void apply_in_worker(struct sock *sk, u64 unused)
{
	bool slow = lock_sock_fast(sk);
	struct vsr_flow *flow;

	rcu_read_lock();
	flow = vsr_flow_find(vsr_net(sock_net(sk)), sk);
	if (flow) {
		spin_lock_bh(&flow->lock);
		flow->apply_queued = false;
		if (vsr_socket_is_open(sk))
			vsr_policy_apply(flow, sk, true);
		spin_unlock_bh(&flow->lock);
	}
	rcu_read_unlock();
	unlock_sock_fast(sk, slow);
}

/* Whether the socket needs a change that only the holder of its lock may make. */
static bool needs_lock(const struct vsr_flow *flow, struct vsr_tests tests, u32 cap)
{
	return !vsr_audit_runs(flow, tests) || flow->has_room != !!flow->session ||
	       (flow->cap.window && !cap);
}

u32 vsr_policy_apply(struct vsr_flow *flow, struct sock *sk, bool locked)
{
	struct vsr_view view = vsr_view(flow->vn);
	struct vsr_tests tests;
	u32 window, cap;

	lockdep_assert_held(&flow->lock);
	if (flow->unbound)
		return 0;
	flow->ifindex = READ_ONCE(sk->sk_bound_dev_if);
	tests = vsr_terms_settle(flow, &view, READ_ONCE(sk->sk_mark));
	if (flow->connecting)
		return 0;

	if (flow->doomed)
		vsr_policy_answer(flow, sk);
	if (locked && !vsr_audit_runs(flow, tests))
		vsr_probe_switch(flow, sk, tests);
	window = vsr_terms_window(flow, &view, tcp_is_sack(tcp_sk(sk)));
	cap = flow->mode >= VSR_MODE_ENFORCE ? window : 0;
	vsr_cap_set(&flow->cap, sk, cap, locked);
	if (!locked) {
		if (!flow->apply_queued && needs_lock(flow, tests, cap))
			flow->apply_queued = vsr_socket_defer(sk, apply_in_worker, 0);
		return window;
	}

	if (flow->cap.pacing && !tests.testing && !flow->cap.window)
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

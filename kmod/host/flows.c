// SPDX-License-Identifier: GPL-2.0
/* Ties a flow to a socket by its cookie. */
#include <linux/random.h>
#include <linux/rhashtable.h>

#include "compat.h"
#include "core/audit.h"
#include "core/peers.h"
#include "core/policy.h"
#include "host.h"
#include "socket.h"

void vsr_flow_bind(struct vsr_flow *flow, struct sock *sk)
{
	struct vsr_view view = vsr_view(flow->vn);

	flow->id = vsr_socket_make_id(sk);
	flow->ifindex = READ_ONCE(sk->sk_bound_dev_if);
	vsr_rule_cache_init(flow, &view, READ_ONCE(sk->sk_mark));
	flow->require_exempt |= flow->mode == VSR_MODE_OFF;
}

void vsr_flow_unbind(struct vsr_flow *flow)
{
	/* First, so that the socket's next flow cannot take the cap for the socket's own. */
	spin_lock_bh(&flow->lock);
	flow->unbound = true;
	vsr_cap_end(&flow->cap);
	vsr_flow_close_audit(flow);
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
	flow->require_exempt = older || (!inherited && has_ephemeral_port(sk));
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

#define REAP_BATCH 256

/* A time-wait socket still owes a verified peer its proofs, and a legacy one nothing. */
static bool has_socket(const struct vsr_flow *flow)
{
	struct sock *sk = vsr_socket_lookup(flow->vn->net, &flow->tuple, flow->ifindex, 0);
	bool alive;

	if (!sk)
		return false;
	alive = vsr_socket_id(sk) == flow->id && (sk_fullsock(sk) || READ_ONCE(flow->session));
	sock_gen_put(sk);
	return alive;
}

/* Returns whether it found the socket. An active flow may have just lost its own. */
static bool visit(struct vsr_flow *flow)
{
	bool active;

	spin_lock_bh(&flow->lock);
	active = flow->active;
	flow->active = false;
	if (flow->session && !active)
		vsr_ledger_shrink(&flow->session->receiver.ledger);
	spin_unlock_bh(&flow->lock);
	if (active)
		return false;

	/* A look-up can miss a socket that is just changing its form, so ask twice. */
	if (!has_socket(flow) && !has_socket(flow)) {
		vsr_flow_unbind(flow);
		return false;
	}
	return true;
}

static unsigned int reap(struct rhashtable *flows)
{
	unsigned int count = 0, live = 0;
	struct rhashtable_iter iter;
	struct vsr_flow *flow;

	rhashtable_walk_enter(flows, &iter);
	vsr_walk_start(&iter);
	while ((flow = rhashtable_walk_next(&iter))) {
		/* An error means a resize, after which the walk starts over. */
		if (!IS_ERR(flow))
			live += visit(flow);
		if (++count % REAP_BATCH == 0) {
			rhashtable_walk_stop(&iter);
			cond_resched();
			vsr_walk_start(&iter);
		}
	}
	rhashtable_walk_stop(&iter);
	rhashtable_walk_exit(&iter);
	return live;
}

void vsr_host_flows_init(struct vsr_net *vn)
{
	vsr_reaper_init(&vn->reaper, &vn->flows, reap);
}

static void free_entry(void *entry, void *unused)
{
	struct vsr_flow *flow = entry;

	rcu_read_lock();
	vsr_cap_end(&flow->cap);
	rcu_read_unlock();
	vsr_flow_free(flow);
}

void vsr_host_flows_exit(struct vsr_net *vn)
{
	vsr_reaper_stop(&vn->reaper);
	rhashtable_free_and_destroy(&vn->flows, free_entry, NULL);
}

/* An unload waits for the timer, so this bounds it. */
#define WAIT_RTT_MAX_US (200 * USEC_PER_MSEC)

static void forget_snapshot(struct vsr_flow *flow)
{
	kfree(flow->snapshot);
	flow->snapshot = NULL;
}

void vsr_probe_switch(struct vsr_flow *flow, struct sock *sk, struct vsr_tests tests)
{
	struct vsr_sending sending;

	forget_snapshot(flow);
	vsr_socket_sending(sk, &sending);
	vsr_audit_switch(flow, tests, &sending, tcp_is_sack(tcp_sk(sk)));
}

/* Takes the snapshot one step further, as @pkt leaves. Returns whether it is still of use. */
static bool follow(struct vsr_flow *flow, struct sock *sk, const struct vsr_packet *pkt)
{
	struct vsr_seq_range burst = { pkt->seq, pkt->seq + pkt->len };
	const struct vsr_hole *hole = &flow->audit.hole;
	bool repair = pkt->len && before(pkt->seq, tcp_sk(sk)->snd_nxt);
	struct vsr_snapshot *snapshot = flow->snapshot;

	sock_owned_by_me(sk);
	if (vsr_hole_is_open(hole)) {
		/* Pacing can let new data overtake the repair that a recovery began for. */
		if (repair || (pkt->len && inet_csk(sk)->icsk_ca_state != TCP_CA_Recovery))
			vsr_snapshot_take(snapshot, sk);
		return true;
	}
	if (!snapshot->held) {
		snapshot->held = true;
		return hole->state == VSR_HOLE_RETRANSMITTED && !hole->claimed &&
		       vsr_snapshot_hold(snapshot, sk);
	}
	/* The hole may be retransmitted in parts, but each part only once. */
	if (repair && (!vsr_overlap(burst, hole->range) || burst.start == hole->range.start)) {
		vsr_snapshot_release(snapshot, sk);
		return false;
	}
	return !vsr_snapshot_restore(snapshot, sk, hole->range);
}

/* Once @ack has come to the hole, the report is due in that many @round_trips. */
static void watch_for_silence(struct vsr_flow *flow, struct sock *sk, u32 ack, u32 round_trips)
{
	struct vsr_audit *audit = &flow->audit;
	u32 rtt_us;

	/* With SACK, TCP's own probe draws the report soon enough. */
	if (tcp_is_sack(tcp_sk(sk)) || vsr_reputation_distrusts_dupacks(&audit->reputation) ||
	    !vsr_hole_is_reached(&audit->hole, ack))
		return;
	rtt_us = min_t(u32, READ_ONCE(tcp_sk(sk)->srtt_us) >> 3, WAIT_RTT_MAX_US);
	rtt_us = max(rtt_us, flow->cap.rtt_us);
	vsr_socket_resend_later(sk, ack, round_trips * rtt_us +
					 vsr_hole_timeout_us(rtt_us, get_random_u32()));
}

int vsr_probe_transmit(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt,
		       struct vsr_order *order)
{
	struct vsr_sending sending;
	struct vsr_data oldest = {};

	vsr_socket_sending(sk, &sending);
	/* Until the last hole's reduction is taken back, TCP is not ready for the next. */
	sending.ca_open &= !flow->snapshot;
	if (pkt->locked)
		vsr_socket_oldest(sk, &oldest);
	vsr_audit_send(flow, pkt, &sending, &oldest, order);
	/* TCP takes its ACK for sent, though the segment is refused. */
	if (order->action == VSR_STALL && flow->audit.owes_ack)
		vsr_socket_defer(sk, vsr_job_ack, 0);
	flow->audit.owes_ack = false;
	if (order->action == VSR_STALL)
		return 0;
	if (order->action == VSR_WITHHOLD) {
		/* The ACK of its repair may release a whole window, more than a queue holds. */
		vsr_cap_start_pacing(&flow->cap, sk);
		watch_for_silence(flow, sk, sending.una, 1);
		forget_snapshot(flow);
		flow->snapshot = kzalloc(sizeof(*flow->snapshot), GFP_ATOMIC | __GFP_NOWARN);
	}
	/* Without the socket's lock, a hole costs the window reduction that a loss does. */
	if (flow->snapshot && (!pkt->locked || !follow(flow, sk, pkt)))
		forget_snapshot(flow);
	return vsr_packet_ecn(pkt) ? vsr_ecn_send(flow, pkt, &sending, order) : 0;
}

enum vsr_counter vsr_probe_receive(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt)
{
	struct vsr_hole *hole = &flow->audit.hole;
	bool live = sk_fullsock(sk);
	struct vsr_sending sending;
	struct vsr_window window;
	enum vsr_rtx_request what;

	if (live && vsr_hole_is_open(hole)) {
		vsr_socket_window(sk, &pkt->opts, &window);
		if (vsr_audit_catch(flow, pkt, &window))
			return flow->mode >= VSR_MODE_ENFORCE ? VSR_C_DROP_WITHHELD : 0;
	}
	flow->audit.owes_ack |= pkt->len || pkt->flags & TCPHDR_FIN;
	vsr_socket_sending(sk, &sending);
	if (live && (vsr_ecn_is_running(&flow->ecn_test) || flow->ecn_test.own_bytes)) {
		vsr_socket_window(sk, &pkt->opts, &window);
		if (vsr_ecn_receive(flow, pkt, &sending, &window))
			return VSR_C_DROP_NO_MEMORY;
	}
	what = vsr_audit_receive(flow, pkt, &sending);
	if (what && live)
		vsr_socket_resend(sk, what);
	if (live && !flow->renumbered)
		watch_for_silence(flow, sk, pkt->ack, 0);
	return 0;
}

#define ANSWER_INTERVAL (HZ / 10)

void vsr_policy_answer(struct vsr_flow *flow, struct sock *sk)
{
	if (flow->last_job && (u32)jiffies - flow->last_job < ANSWER_INTERVAL)
		return;
	flow->last_job = jiffies;
	vsr_socket_defer(sk, flow->reset_pending ? vsr_job_reset : vsr_job_ack, 0);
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
	return !vsr_audit_runs(flow, tests) || flow->has_mss_overhead != !!flow->session ||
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

	if (flow->reset_pending)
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
	if (flow->session || flow->has_mss_overhead) {
		flow->has_mss_overhead = !!flow->session;
		vsr_socket_set_mss_overhead(sk, vsr_tuple_is_ipv4(&flow->tuple), flow->has_mss_overhead);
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

// SPDX-License-Identifier: GPL-2.0
/* Gives the audit TCP's state, and keeps a hole from costing what a loss does. */
#include <linux/random.h>

#include "judge/ecn.h"
#include "probe.h"
#include "socket/cap.h"
#include "socket/jobs.h"
#include "socket/lookup.h"
#include "socket/resend.h"
#include "socket/snapshot.h"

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
		return hole->state == VSR_HOLE_FILLED && !hole->claimed &&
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
	if (tcp_is_sack(tcp_sk(sk)) || vsr_standing_wavers(&audit->standing) ||
	    !vsr_hole_is_reached(&audit->hole, ack))
		return;
	rtt_us = min_t(u32, READ_ONCE(tcp_sk(sk)->srtt_us) >> 3, WAIT_RTT_MAX_US);
	rtt_us = max(rtt_us, flow->cap.rtt_us);
	vsr_socket_resend_later(sk, ack, round_trips * rtt_us +
					 vsr_hole_patience_us(rtt_us, get_random_u32()));
}

int vsr_probe_transmit(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt,
		       struct vsr_order *order)
{
	struct vsr_sending sending;
	struct vsr_data oldest = {};

	vsr_socket_sending(sk, &sending);
	/* Until the last hole's reduction is taken back, TCP is not ready for the next. */
	sending.calm &= !flow->snapshot;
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
	enum vsr_resend what;

	if (live && vsr_hole_is_open(hole)) {
		vsr_socket_window(sk, &pkt->opts, &window);
		if (vsr_audit_catch(flow, pkt, &window))
			return flow->mode >= VSR_MODE_ENFORCE ? VSR_C_DROP_WITHHELD : 0;
	}
	flow->audit.owes_ack |= pkt->len || pkt->flags & TCPHDR_FIN;
	vsr_socket_sending(sk, &sending);
	if (live && (vsr_marks_under_way(&flow->marks) || flow->marks.own_bytes)) {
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

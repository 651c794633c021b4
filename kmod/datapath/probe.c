// SPDX-License-Identifier: GPL-2.0
#include "congestion.h"
#include "policy.h"
#include "probe.h"
#include "socket.h"

struct vsr_withheld {
	struct vsr_probe probe;
	bool failed;
	bool repairing;		/* a copy has left, so claims prove nothing any more */
	struct vsr_snapshot snapshot;
};

static void forget(struct vsr_flow *flow)
{
	kfree(flow->withheld);
	flow->withheld = NULL;
}

static void convict(struct vsr_flow *flow, struct sock *sk)
{
	if (flow->withheld->failed)
		return;
	flow->withheld->failed = true;
	vsr_count(flow->vn, VSR_C_AUDITS_FAILED);
	vsr_policy_cheated(flow, sk, VSR_CAUSE_FAILED_AUDIT);
}

static void conclude(struct vsr_flow *flow)
{
	struct vsr_withheld *withheld = flow->withheld;
	bool passed = withheld->probe.reported && !withheld->failed;

	if (!withheld->failed)
		vsr_count(flow->vn, passed ? VSR_C_AUDITS_PASSED : VSR_C_AUDITS_VOID);
	vsr_audit_schedule(&flow->audit, passed ? VSR_AUDIT_LONG_GAP : VSR_AUDIT_SHORT_GAP,
			   get_random_u32());
	withheld->repairing = true;
}

void vsr_probe_switch(struct vsr_flow *flow, struct sock *sk, bool on)
{
	if (flow->withheld && !flow->withheld->repairing)
		conclude(flow);
	forget(flow);
	flow->auditing = on;
	if (on)
		vsr_audit_init(&flow->audit, tcp_sk(sk)->snd_nxt, get_random_u32());
}

/* Takes a probe that is out one step further, as @burst leaves. */
static void follow(struct vsr_flow *flow, struct sock *sk, struct vsr_seq_range burst, bool again)
{
	struct vsr_withheld *withheld = flow->withheld;
	struct vsr_snapshot *snapshot = &withheld->snapshot;
	struct vsr_seq_range hole = withheld->probe.hole;
	bool in_hole = burst.start != burst.end && vsr_probe_touches(&withheld->probe, burst);

	/* TCP has believed a lie: in monitor mode, or one that sat in its backlog. */
	if (!withheld->repairing && after(tcp_sk(sk)->snd_una, hole.start)) {
		convict(flow, sk);
		conclude(flow);
		forget(flow);
	} else if (withheld->repairing) {
		/* The hole may be retransmitted in parts, but each part only once. */
		if (again && (!in_hole || burst.start == hole.start)) {
			vsr_snapshot_release(snapshot, sk);
			forget(flow);
		} else if (vsr_snapshot_restore(snapshot, sk, hole)) {
			forget(flow);
		}
	} else if (in_hole) {
		conclude(flow);
		if (withheld->failed || !vsr_snapshot_hold(snapshot, sk, hole))
			forget(flow);
	} else if (burst.start != burst.end) {
		vsr_snapshot_take(snapshot, sk);
	}
}

bool vsr_probe_transmit(struct vsr_flow *flow, struct sock *sk, const struct vsr_packet *pkt,
			struct vsr_seq_range *hole)
{
	struct vsr_seq_range burst = { pkt->seq, pkt->seq + pkt->len };
	const struct tcp_sock *tp = tcp_sk(sk);
	bool again = pkt->len && before(pkt->seq, tp->snd_nxt);
	struct vsr_withheld *withheld;

	if (flow->withheld)
		follow(flow, sk, burst, again);
	if (!pkt->len || again)
		return false;

	flow->audit.asked |= tp->copied_seq != flow->read_seq;
	flow->read_seq = tp->copied_seq;
	if (!vsr_audit_send(&flow->audit, burst, skb_shinfo(pkt->skb)->gso_size ?: pkt->len,
			    tp->write_seq - burst.end, hole) || flow->withheld)
		return false;

	withheld = kzalloc(sizeof(*withheld), GFP_ATOMIC | __GFP_NOWARN);
	if (!withheld)
		return false;
	withheld->probe.hole = *hole;
	vsr_snapshot_take(&withheld->snapshot, sk);
	flow->withheld = withheld;
	return true;
}

bool vsr_probe_receive(struct vsr_flow *flow, struct sock *sk, const struct vsr_packet *pkt)
{
	struct vsr_withheld *withheld = flow->withheld;
	struct vsr_window window;

	if (withheld->repairing ||
	    !vsr_probe_is_claimed(&withheld->probe, &flow->audit, pkt->ack, &pkt->opts))
		return false;

	/* As with a failed proof, only a segment that a stranger could not guess convicts. */
	vsr_socket_window(sk, &pkt->opts, &window);
	if ((pkt->seq == window.rcv_nxt || pkt->seq == window.last_ack) &&
	    vsr_packet_checksum_ok(pkt))
		convict(flow, sk);
	return flow->mode >= VSR_MODE_ENFORCE;
}

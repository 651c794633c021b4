// SPDX-License-Identifier: GPL-2.0
#include "congestion.h"

static bool is_calm(const struct sock *sk)
{
	return inet_csk(sk)->icsk_ca_state <= TCP_CA_Disorder;
}

void vsr_snapshot_take(struct vsr_snapshot *snapshot, const struct sock *sk)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);

	/* BBR and its like run their own recovery, in which one loss changes nothing. */
	if (!is_calm(sk) || icsk->icsk_ca_ops->cong_control) {
		snapshot->ops = NULL;
		return;
	}
	snapshot->ops = icsk->icsk_ca_ops;
	snapshot->ssthresh = tcp_sk(sk)->snd_ssthresh;
	snapshot->taken = tcp_jiffies32;
	memcpy(snapshot->private, icsk->icsk_ca_priv, sizeof(snapshot->private));
}

bool vsr_snapshot_hold(struct vsr_snapshot *snapshot, struct sock *sk, struct vsr_seq_range hole)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (!snapshot->ops || tp->retrans_out)
		return false;
	if (is_calm(sk))
		return true;	/* a tail-loss probe; the reduction comes with its ACK */

	/* TCP clears prior_ssthresh for an ECN mark, which is real congestion. */
	if (tp->snd_una != hole.start || !tp->prior_ssthresh)
		return false;
	snapshot->high_seq = tp->high_seq;
	if (inet_csk(sk)->icsk_ca_state == TCP_CA_Recovery) {
		/* Recovery steers the window towards ssthresh. */
		snapshot->reduced_ssthresh = tp->snd_ssthresh;
		tp->snd_ssthresh = max(tp->snd_ssthresh, tp->prior_cwnd);
	}
	return true;
}

void vsr_snapshot_release(const struct vsr_snapshot *snapshot, struct sock *sk)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (snapshot->reduced_ssthresh && tp->high_seq == snapshot->high_seq)
		tp->snd_ssthresh = min(tp->snd_ssthresh, snapshot->reduced_ssthresh);
}

bool vsr_snapshot_restore(const struct vsr_snapshot *snapshot, struct sock *sk,
			  struct vsr_seq_range hole)
{
	struct inet_connection_sock *icsk = inet_csk(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	/* A reduction without a retransmission answers an ECN mark or a full local queue. */
	if (icsk->icsk_ca_state == TCP_CA_CWR || icsk->icsk_ca_ops != snapshot->ops)
		return true;
	if (!is_calm(sk) || before(tp->snd_una, hole.end) || tp->tlp_high_seq)
		return false;

	tp->snd_ssthresh = snapshot->ssthresh;
	/*
	 * CUBIC's state is plain numbers; another's may hold pointers. After a
	 * pause, its old epoch would count the idle time as growth.
	 */
	if (!strcmp(icsk->icsk_ca_ops->name, "cubic") &&
	    tcp_jiffies32 - snapshot->taken <= 2 * icsk->icsk_rto)
		memcpy(icsk->icsk_ca_priv, snapshot->private, sizeof(snapshot->private));
	return true;
}

void vsr_undo_watch(struct vsr_undo *undo, struct sock *sk, u32 end_seq, bool enforce)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (is_calm(sk))
		return;
	vsr_undo_retransmit(undo, tp->undo_marker, end_seq, tp->tcp_mstamp);

	/*
	 * A timeout that a delay caused is undone before a second segment is
	 * resent. Any other stands, or one wait would pay for a window's losses.
	 */
	if (enforce && inet_csk(sk)->icsk_ca_state == TCP_CA_Loss &&
	    after(undo->newest.end_seq, tp->undo_marker + tp->mss_cache))
		WRITE_ONCE(tp->prior_ssthresh, 0);
}

/* Timeouts are judged as they retransmit, since a delay and a loss take equally long. */
bool vsr_undo_possible(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return READ_ONCE(tp->undo_marker) && READ_ONCE(tp->prior_ssthresh) &&
	       inet_csk(sk)->icsk_ca_state != TCP_CA_Loss;
}

static bool asks_for_undo(const struct tcp_sock *tp, const struct vsr_packet *pkt)
{
	u32 retransmitted = READ_ONCE(tp->retrans_stamp);

	if (vsr_options_has_dsack(&pkt->opts, pkt->ack))
		return true;
	return pkt->opts.has_timestamp && retransmitted &&
	       after(pkt->ack, READ_ONCE(tp->snd_una)) &&
	       before(pkt->opts.tsecr - tp->tsoffset, retransmitted);
}

bool vsr_undo_guard(struct vsr_undo *undo, struct sock *sk, const struct vsr_packet *pkt,
		    bool enforce)
{
	struct tcp_sock *tp = tcp_sk(sk);

	vsr_undo_wait(undo, READ_ONCE(tp->snd_una), tcp_clock_us(), tcp_min_rtt(tp));
	if (!asks_for_undo(tp, pkt) || !vsr_undo_deny(undo, READ_ONCE(tp->undo_marker)))
		return false;
	/* This is how TCP itself makes a reduction final. One word needs no lock. */
	if (enforce)
		WRITE_ONCE(tp->prior_ssthresh, 0);
	return true;
}

// SPDX-License-Identifier: GPL-2.0
/* Takes back what TCP did about a loss that was the module's own doing. */
#include "snapshot.h"
#include "socket.h"

/* Up to this many segments, the round of slow start that a recovery costs is given back. */
#define EARLY_WINDOW 64

void vsr_snapshot_take(struct vsr_snapshot *snapshot, const struct sock *sk)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);

	/* BBR and its like run their own recovery, in which one loss changes nothing. */
	if (!vsr_socket_is_calm(sk) || icsk->icsk_ca_ops->cong_control) {
		snapshot->ops = NULL;
		return;
	}
	snapshot->ops = icsk->icsk_ca_ops;
	snapshot->ssthresh = tcp_sk(sk)->snd_ssthresh;
	snapshot->taken = tcp_jiffies32;
	memcpy(snapshot->private, icsk->icsk_ca_priv, sizeof(snapshot->private));
}

/*
 * TCP undoes a reduction once each of its retransmissions has been called needless. If
 * the others were for reordering, the hole's must not stand in the way. TCP is about
 * to count one more, so the count does not stay at zero.
 */
static void excuse_repair(struct tcp_sock *tp)
{
	if (tp->undo_retrans > 0)
		tp->undo_retrans--;
}

bool vsr_snapshot_hold(struct vsr_snapshot *snapshot, struct sock *sk)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (tp->retrans_out)
		excuse_repair(tp);
	if (!snapshot->ops || tp->retrans_out)
		return false;
	if (vsr_socket_is_calm(sk))
		return true;	/* a tail-loss probe; the reduction comes with its ACK */

	/* TCP clears prior_ssthresh for an ECN mark, which is real congestion. */
	if (!tp->prior_ssthresh)
		return false;
	snapshot->high_seq = tp->high_seq;
	if (inet_csk(sk)->icsk_ca_state == TCP_CA_Recovery) {
		u32 target = tp->prior_cwnd;

		if (target < snapshot->ssthresh && target <= EARLY_WINDOW)
			target = min(2 * target, snapshot->ssthresh);
		/* Recovery steers the window towards ssthresh. */
		snapshot->reduced_ssthresh = tp->snd_ssthresh;
		tp->snd_ssthresh = max(tp->snd_ssthresh, min(target, tp->snd_cwnd_clamp));
	}
	return true;
}

void vsr_snapshot_release(const struct vsr_snapshot *snapshot, struct sock *sk)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (!snapshot->reduced_ssthresh || tp->high_seq != snapshot->high_seq)
		return;
	tp->snd_ssthresh = min(tp->snd_ssthresh, snapshot->reduced_ssthresh);
	excuse_repair(tp);
}

bool vsr_snapshot_restore(const struct vsr_snapshot *snapshot, struct sock *sk,
			  struct vsr_seq_range hole)
{
	struct inet_connection_sock *icsk = inet_csk(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	/* A reduction without a retransmission answers an ECN mark or a full local queue. */
	if (icsk->icsk_ca_state == TCP_CA_CWR || icsk->icsk_ca_ops != snapshot->ops)
		return true;
	if (!vsr_socket_is_calm(sk) || before(tp->snd_una, hole.end) || tp->tlp_high_seq)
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

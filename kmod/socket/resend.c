// SPDX-License-Identifier: GPL-2.0
/* Declares data lost the way that TCP does when the path MTU falls. */
#include "binding.h"
#include "compat.h"
#include "jobs.h"
#include "resend.h"
#include "socket.h"

static bool mark_lost(struct sock *sk, bool all)
{
	struct tcp_sock *tp = tcp_sk(sk);
	bool marked = false;
	struct sk_buff *skb;

	skb_rbtree_walk(skb, &sk->tcp_rtx_queue) {
		if (!(TCP_SKB_CB(skb)->sacked & TCPCB_TAGBITS)) {
			TCP_SKB_CB(skb)->sacked |= TCPCB_LOST;
			tp->lost_out += tcp_skb_pcount(skb);
			marked = true;
		}
		if (!all)
			break;
	}
	return marked;
}

static void enter_loss(struct sock *sk)
{
	struct inet_connection_sock *icsk = inet_csk(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	/* TCP must not leave the state before all that is marked has been repaired. */
	tp->high_seq = tp->snd_nxt;
	vsr_tcp_forget_hints(tp);
	/* Without SACK, duplicate ACKs may have been counted for segments that are now lost. */
	if (tcp_is_reno(tp))
		tp->sacked_out = min(tp->sacked_out, tp->packets_out - tp->lost_out);
	if (icsk->icsk_ca_state == TCP_CA_Loss)
		return;
	if (tcp_in_cwnd_reduction(sk) && !icsk->icsk_ca_ops->cong_control)
		tcp_snd_cwnd_set(tp, clamp(tp->snd_ssthresh, 1U, tcp_snd_cwnd(tp)));
	tp->prior_ssthresh = 0;
	tp->undo_marker = 0;
	tp->frto = 0;
	/* The congestion control is not told, or it would forget the path. */
	icsk->icsk_ca_state = TCP_CA_Loss;
}

static void resend(struct sock *sk, u64 what)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (!what || !vsr_socket_is_accepted(sk))
		return;
	lock_sock(sk);
	if (vsr_socket_is_open(sk) && mark_lost(sk, what == VSR_RESEND_ALL)) {
		enter_loss(sk);
		/* In this state duplicate ACKs make no room, so the repair must fit now. */
		tcp_snd_cwnd_set(tp, max(tcp_snd_cwnd(tp), tcp_packets_in_flight(tp) + 1));
		/* As when its queue has drained, TCP sends what it can as the lock is released. */
		if (!test_and_set_bit(TCP_TSQ_DEFERRED, &sk->sk_tsq_flags))
			sock_hold(sk);
	}
	release_sock(sk);
}

void vsr_socket_resend(struct sock *sk, enum vsr_resend what)
{
	vsr_socket_defer(sk, resend, what);
}

static void resend_if_unreported(struct sock *sk, u64 start)
{
	enum vsr_resend what = VSR_RESEND_NOTHING;
	struct vsr_flow *flow;

	rcu_read_lock();
	flow = vsr_flow_find(vsr_net(sock_net(sk)), sk);
	if (flow) {
		spin_lock_bh(&flow->lock);
		what = vsr_hole_time_out(&flow->audit.hole, start);
		spin_unlock_bh(&flow->lock);
	}
	rcu_read_unlock();
	resend(sk, what);
}

void vsr_socket_resend_later(struct sock *sk, u32 start, u32 wait_us)
{
	vsr_socket_defer_for(sk, resend_if_unreported, start, wait_us);
}

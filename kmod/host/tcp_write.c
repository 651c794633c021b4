// SPDX-License-Identifier: GPL-2.0
/* Limits a socket's window and rate, and lifts those limits. */
#include <net/ipv6.h>
#include <net/tcp.h>

#include "../../uapi/tcp_vsr.h"
#include "compat.h"
#include "core/peers.h"
#include "host.h"
#include "socket.h"

static void set_max_rate(struct sock *sk, unsigned long rate)
{
	WRITE_ONCE(sk->sk_max_pacing_rate, rate);
	if (READ_ONCE(sk->sk_pacing_rate) > rate)
		WRITE_ONCE(sk->sk_pacing_rate, rate);
}

/*
 * Nothing tells the module when a socket is disconnected. To lift the cap later, it needs a
 * reference; but not to a closed socket, which would only keep that from being freed.
 */
static void hold(struct vsr_cap *cap, struct sock *sk)
{
	if (sock_flag(sk, SOCK_DEAD))
		vsr_cap_put_socket(cap);
	else if (!cap->sk && refcount_inc_not_zero(&sk->sk_refcnt))
		cap->sk = sk;
}

void vsr_cap_put_socket(struct vsr_cap *cap)
{
	if (cap->sk)
		sock_put(cap->sk);
	cap->sk = NULL;
}

void vsr_cap_start_pacing(struct vsr_cap *cap, struct sock *sk)
{
	cap->pacing |= cmpxchg(&sk->sk_pacing_status, SK_PACING_NONE, SK_PACING_NEEDED) ==
		       SK_PACING_NONE;
}

void vsr_cap_stop_pacing(struct vsr_cap *cap, struct sock *sk)
{
	/* Meanwhile the application may have asked for pacing, or switched to BBR. */
	if (cap->pacing && READ_ONCE(sk->sk_max_pacing_rate) == ~0UL &&
	    !inet_csk(sk)->icsk_ca_ops->cong_control)
		cmpxchg(&sk->sk_pacing_status, SK_PACING_NEEDED, SK_PACING_NONE);
	cap->pacing = false;
}

static void lift(struct vsr_cap *cap, struct sock *sk)
{
	set_max_rate(sk, cap->own_rate);
	WRITE_ONCE(tcp_sk(sk)->snd_cwnd_clamp, cap->own_clamp);
	vsr_cap_stop_pacing(cap, sk);
	cap->window = 0;
	cap->rate = 0;
	cap->dry_run_us = 0;
	vsr_cap_put_socket(cap);
}

void vsr_cap_set(struct vsr_cap *cap, struct sock *sk, u32 window, bool locked)
{
	unsigned long max_rate = READ_ONCE(sk->sk_max_pacing_rate);
	struct tcp_sock *tp = tcp_sk(sk);
	u32 clamp, mss;

	if (!cap->window && !window)
		return;
	if (!cap->window)
		cap->own_clamp = tp->snd_cwnd_clamp;
	if (!cap->window || max_rate != min(cap->rate, cap->own_rate))
		cap->own_rate = max_rate;
	if (!window) {
		if (locked)
			lift(cap, sk);
		return;
	}

	hold(cap, sk);
	mss = max(READ_ONCE(tp->mss_cache), 1U);
	if (window != cap->window || cap->rtt_us != cap->rated_rtt_us) {
		u64 bytes = max(window, VSR_CAP_MIN_SEGMENTS * mss);

		cap->window = window;
		cap->rated_rtt_us = cap->rtt_us;
		cap->rate = min_t(u64, div_u64(bytes * USEC_PER_SEC, cap->rtt_us), ~0UL - 1);
	}
	set_max_rate(sk, min(cap->rate, cap->own_rate));

	clamp = min(max(window / mss, VSR_CAP_MIN_SEGMENTS), cap->own_clamp);
	WRITE_ONCE(tp->snd_cwnd_clamp, clamp);
	if (locked && clamp && tcp_snd_cwnd(tp) > clamp)
		tcp_snd_cwnd_set(tp, clamp);
}

void vsr_cap_end(struct vsr_cap *cap)
{
	/* A closed socket's congestion control may have been unloaded. */
	if (cap->sk && !sock_flag(cap->sk, SOCK_DEAD))
		vsr_cap_set(cap, cap->sk, 0, true);
	vsr_cap_put_socket(cap);
}

/*
 * Early ACKs turn a window over many times in one round trip, so the window
 * alone bounds no rate. Pacing does, but it costs timers and delays short
 * responses. It starts once a peer is more than a window ahead of its rate.
 */
void vsr_cap_charge(struct vsr_cap *cap, struct sock *sk, unsigned int len)
{
	u64 now = tcp_sk(sk)->tcp_clock_cache;

	if (!cap->window || READ_ONCE(sk->sk_pacing_status) != SK_PACING_NONE)
		return;
	cap->paid_until_ns = max(cap->paid_until_ns, now) +
			     div64_ul((u64)len * NSEC_PER_SEC, cap->rate);
	if (cap->paid_until_ns - now > (u64)cap->rtt_us * NSEC_PER_USEC)
		vsr_cap_start_pacing(cap, sk);
}

u32 vsr_cap_charge_shadow(struct vsr_cap *cap, const struct sock *sk, u32 window, unsigned int len)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 rtt_us = tcp_min_rtt(tp) == ~0U ? cap->rtt_us : max(tcp_min_rtt(tp), cap->rtt_us);

	return vsr_cap_dry_run(cap, tp->tcp_clock_cache,
				max(window, VSR_CAP_MIN_SEGMENTS * tp->mss_cache), rtt_us, len);
}

/* Under RCU. */
static unsigned int ip_options_len(struct sock *sk, bool ipv4)
{
	const struct ip_options_rcu *options4;
	const struct ipv6_txoptions *options6;

	if (ipv4) {
		options4 = rcu_dereference(inet_sk(sk)->inet_opt);
		return options4 ? options4->opt.optlen : 0;
	}
	options6 = rcu_dereference(inet6_sk(sk)->opt);
	return options6 ? options6->opt_flen + options6->opt_nflen : 0;
}

/* What the kernel itself counts in icsk_ext_hdr_len. */
static unsigned int kernel_overhead(struct sock *sk, bool ipv4)
{
	return ip_options_len(sk, ipv4) + psp_sk_overhead(sk);
}

/* Beside a timestamp, the tag takes the place of two NOPs. */
static unsigned int tag_overhead(const struct sock *sk)
{
	return tcp_sk(sk)->rx_opt.tstamp_ok ? VSR_FORM_TAG - 2 : round_up(VSR_FORM_TAG, 4);
}

/*
 * TCP takes icsk_ext_hdr_len off whatever the path MTU and the peer allow, so
 * the room survives a change in either.
 */
void vsr_socket_set_mss_overhead(struct sock *sk, bool ipv4, bool wanted)
{
	unsigned int len = kernel_overhead(sk, ipv4) + (wanted ? tag_overhead(sk) : 0);
	struct inet_connection_sock *icsk = inet_csk(sk);

	sock_owned_by_me(sk);
	if (icsk->icsk_ext_hdr_len == len)
		return;
	icsk->icsk_ext_hdr_len = len;
	/*
	 * A mismatch makes TCP work out its MSS anew. Zero would do that too,
	 * but an ACK that comes first would take it for the path MTU.
	 */
	if (icsk->icsk_pmtu_cookie)
		icsk->icsk_pmtu_cookie--;
}

void vsr_socket_size_limits(struct sock *sk, bool ipv4, struct vsr_limits *limits)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);
	const struct dst_entry *dst = __sk_dst_get(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	int mss = dst ? dst_mtu(dst) : icsk->icsk_pmtu_cookie;

	mss -= icsk->icsk_af_ops->net_header_len + sizeof(struct tcphdr);
	mss = min_t(int, mss, tp->rx_opt.mss_clamp) - kernel_overhead(sk, ipv4);
	limits->path = max(mss, TCP_MIN_SND_MSS) + sizeof(struct tcphdr);
	limits->proven = min(limits->path, tp->mss_cache + tp->tcp_header_len + tag_overhead(sk));
}

/* Up to this many segments, the round of slow start that a recovery costs is given back. */
#define EARLY_WINDOW 64

void vsr_snapshot_take(struct vsr_snapshot *snapshot, const struct sock *sk)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);

	/* BBR and its like run their own recovery, in which one loss changes nothing. */
	if (!vsr_socket_is_ca_open(sk) || icsk->icsk_ca_ops->cong_control) {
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
static void discount_hole_rtx(struct tcp_sock *tp)
{
	if (tp->undo_retrans > 0)
		tp->undo_retrans--;
}

bool vsr_snapshot_hold(struct vsr_snapshot *snapshot, struct sock *sk)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (tp->retrans_out)
		discount_hole_rtx(tp);
	if (!snapshot->ops || tp->retrans_out)
		return false;
	if (vsr_socket_is_ca_open(sk))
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
	discount_hole_rtx(tp);
}

bool vsr_snapshot_restore(const struct vsr_snapshot *snapshot, struct sock *sk,
			  struct vsr_seq_range hole)
{
	struct inet_connection_sock *icsk = inet_csk(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	/* A reduction without a retransmission answers an ECN mark or a full local queue. */
	if (icsk->icsk_ca_state == TCP_CA_CWR || icsk->icsk_ca_ops != snapshot->ops)
		return true;
	if (!vsr_socket_is_ca_open(sk) || before(tp->snd_una, hole.end) || tp->tlp_high_seq)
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
	if (vsr_socket_is_open(sk) && mark_lost(sk, what == VSR_RTX_ALL)) {
		enter_loss(sk);
		/* In this state duplicate ACKs make no room, so the repair must fit now. */
		tcp_snd_cwnd_set(tp, max(tcp_snd_cwnd(tp), tcp_packets_in_flight(tp) + 1));
		/* As when its queue has drained, TCP sends what it can as the lock is released. */
		if (!test_and_set_bit(TCP_TSQ_DEFERRED, &sk->sk_tsq_flags))
			sock_hold(sk);
	}
	release_sock(sk);
}

void vsr_socket_resend(struct sock *sk, enum vsr_rtx_request what)
{
	vsr_socket_defer(sk, resend, what);
}

static void resend_if_unreported(struct sock *sk, u64 start)
{
	enum vsr_rtx_request what = VSR_RTX_NONE;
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

void vsr_undo_watch(struct vsr_flow *flow, const struct sock *sk)
{
	if (!vsr_socket_is_ca_open(sk))
		vsr_undo_retransmit(&flow->undo, tcp_sk(sk)->undo_marker, tcp_sk(sk)->tcp_mstamp);
}

bool vsr_undo_possible(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return READ_ONCE(tp->undo_marker) && READ_ONCE(tp->prior_ssthresh);
}

static bool asks_for_undo(const struct tcp_sock *tp, const struct vsr_packet *pkt)
{
	u32 retransmitted = READ_ONCE(tp->retrans_stamp);

	if (vsr_options_has_dsack(&pkt->opts, pkt->ack))
		return true;
	return vsr_options_have_echo(&pkt->opts) && retransmitted &&
	       after(pkt->ack, READ_ONCE(tp->snd_una)) &&
	       before(pkt->opts.tsecr - tp->tsoffset, retransmitted);
}

void vsr_undo_guard(struct vsr_flow *flow, struct sock *sk, const struct vsr_packet *pkt)
{
	struct tcp_sock *tp = tcp_sk(sk);
	u32 recovery = READ_ONCE(tp->undo_marker);
	int resent;

	if (flow->undo.timing && after(pkt->ack, recovery))
		vsr_undo_acked(&flow->undo, tcp_clock_us(), min(tcp_min_rtt(tp), flow->cap.rtt_us));
	if (!asks_for_undo(tp, pkt))
		return;
	resent = max_t(int, READ_ONCE(tp->undo_retrans), READ_ONCE(tp->lost_out));
	/* This is how TCP itself makes a reduction final. One word needs no lock. */
	if (vsr_undo_refuse(flow, recovery, resent, READ_ONCE(tp->prior_cwnd),
			    inet_csk(sk)->icsk_ca_state == TCP_CA_Loss))
		WRITE_ONCE(tp->prior_ssthresh, 0);
}

static bool is_duplicate(const struct tcp_sock *tp, const struct vsr_packet *pkt)
{
	u32 window = vsr_packet_window(pkt) << tp->rx_opt.snd_wscale;

	return pkt->ack == READ_ONCE(tp->snd_una) && READ_ONCE(tp->packets_out) && !pkt->len &&
	       !(pkt->flags & TCPHDR_FIN) && window <= READ_ONCE(tp->snd_wnd);
}

bool vsr_duplicate_guard(struct vsr_flow *flow, const struct sock *sk, const struct vsr_packet *pkt)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 window = READ_ONCE(tp->snd_cwnd), earlier = 0, rtt_us;

	if (flow->mode < VSR_MODE_ENFORCE || tcp_is_sack(tp) || !is_duplicate(tp, pkt))
		return false;
	if (!vsr_socket_is_ca_open(sk)) {
		earlier = READ_ONCE(tp->prior_cwnd);
		/* Recovery inflates the window for each duplicate ACK. */
		if (inet_csk(sk)->icsk_ca_state == TCP_CA_Recovery)
			window = min(READ_ONCE(tp->snd_ssthresh), earlier);
	}
	/* Three quarters of the smoothed time, as a queue may be draining. */
	rtt_us = (READ_ONCE(tp->srtt_us) >> 5) * 3;
	return !vsr_dupack_is_plausible(&flow->dupacks, tcp_clock_us(), rtt_us,
					   max(window, TCP_FASTRETRANS_THRESH + 1U), earlier);
}

// SPDX-License-Identifier: GPL-2.0
#include <net/ipv6.h>
#include <net/tcp.h>

#include "../../uapi/tcp_vsr.h"
#include "adjust.h"

/*
 * A slow handshake may mean a long path, but also a lost SYN-ACK or a waking
 * radio. On a long path the window holds an honest peer back by itself, so
 * assuming a shorter one harms nobody.
 */
#define MAX_RTT_US (40 * USEC_PER_MSEC)
/* With less, TCP would wait for a delayed ACK in every round. */
#define MIN_CAP_SEGMENTS 2U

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

/* Beside a timestamp, the tag takes the place of two NOPs. */
static unsigned int tag_room(const struct sock *sk)
{
	return tcp_sk(sk)->rx_opt.tstamp_ok ? VSR_FORM_TAG - 2 : round_up(VSR_FORM_TAG, 4);
}

/*
 * TCP takes icsk_ext_hdr_len off whatever the path MTU and the peer allow, so
 * the room survives a change in either.
 */
void vsr_room_set(struct sock *sk, bool ipv4, bool wanted)
{
	unsigned int len = ip_options_len(sk, ipv4) + (wanted ? tag_room(sk) : 0);
	struct inet_connection_sock *icsk = inet_csk(sk);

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

void vsr_room_limits(struct sock *sk, bool ipv4, struct vsr_limits *limits)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);
	const struct dst_entry *dst = __sk_dst_get(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	int mss = dst ? dst_mtu(dst) : icsk->icsk_pmtu_cookie;

	mss -= icsk->icsk_af_ops->net_header_len + sizeof(struct tcphdr);
	mss = min_t(int, mss, tp->rx_opt.mss_clamp) - ip_options_len(sk, ipv4);
	limits->path = max(mss, TCP_MIN_SND_MSS) + sizeof(struct tcphdr);
	limits->proven = min(limits->path, tp->mss_cache + tp->tcp_header_len + tag_room(sk));
}

void vsr_cap_init(struct vsr_cap *cap, u64 handshake_us)
{
	cap->rtt_us = min_not_zero(handshake_us, (u64)MAX_RTT_US);
}

static void set_max_rate(struct sock *sk, unsigned long rate)
{
	WRITE_ONCE(sk->sk_max_pacing_rate, rate);
	if (READ_ONCE(sk->sk_pacing_rate) > rate)
		WRITE_ONCE(sk->sk_pacing_rate, rate);
}

static void lift(struct vsr_cap *cap, struct sock *sk)
{
	/* Meanwhile the application may have asked for pacing, or switched to BBR. */
	if (cap->pacing && cap->own_rate == ~0UL && !inet_csk(sk)->icsk_ca_ops->cong_control)
		cmpxchg(&sk->sk_pacing_status, SK_PACING_NEEDED, SK_PACING_NONE);
	set_max_rate(sk, cap->own_rate);
	WRITE_ONCE(tcp_sk(sk)->snd_cwnd_clamp, cap->own_clamp);
	cap->window = 0;
	cap->rate = 0;
	cap->pacing = false;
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

	mss = max(READ_ONCE(tp->mss_cache), 1U);
	if (window != cap->window) {
		u64 bytes = max(window, MIN_CAP_SEGMENTS * mss);

		cap->window = window;
		cap->rate = min_t(u64, div_u64(bytes * USEC_PER_SEC, cap->rtt_us), ~0UL - 1);
	}
	set_max_rate(sk, min(cap->rate, cap->own_rate));

	clamp = min(max(window / mss, MIN_CAP_SEGMENTS), cap->own_clamp);
	WRITE_ONCE(tp->snd_cwnd_clamp, clamp);
	if (locked && clamp && tcp_snd_cwnd(tp) > clamp)
		tcp_snd_cwnd_set(tp, clamp);
}

void vsr_cap_start_pacing(struct vsr_cap *cap, struct sock *sk)
{
	cap->pacing |= cmpxchg(&sk->sk_pacing_status, SK_PACING_NONE, SK_PACING_NEEDED) ==
		       SK_PACING_NONE;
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

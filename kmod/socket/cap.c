// SPDX-License-Identifier: GPL-2.0
/* Limits a socket's window and rate, and lifts those limits. */
#include <net/tcp.h>

#include "cap.h"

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
		vsr_cap_let_go(cap);
	else if (!cap->sk && refcount_inc_not_zero(&sk->sk_refcnt))
		cap->sk = sk;
}

void vsr_cap_let_go(struct vsr_cap *cap)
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
	cap->shadow_delay_us = 0;
	vsr_cap_let_go(cap);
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
	vsr_cap_let_go(cap);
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

	return vsr_cap_foretell(cap, tp->tcp_clock_cache,
				max(window, VSR_CAP_MIN_SEGMENTS * tp->mss_cache), rtt_us, len);
}

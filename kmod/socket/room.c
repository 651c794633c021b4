// SPDX-License-Identifier: GPL-2.0
/* Makes room for the tag in a socket's segments. */
#include <net/ipv6.h>
#include <net/tcp.h>

#include "../../uapi/tcp_vsr.h"
#include "compat.h"
#include "room.h"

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
static unsigned int kernel_room(struct sock *sk, bool ipv4)
{
	return ip_options_len(sk, ipv4) + psp_sk_overhead(sk);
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
	unsigned int len = kernel_room(sk, ipv4) + (wanted ? tag_room(sk) : 0);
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

void vsr_room_limits(struct sock *sk, bool ipv4, struct vsr_limits *limits)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);
	const struct dst_entry *dst = __sk_dst_get(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	int mss = dst ? dst_mtu(dst) : icsk->icsk_pmtu_cookie;

	mss -= icsk->icsk_af_ops->net_header_len + sizeof(struct tcphdr);
	mss = min_t(int, mss, tp->rx_opt.mss_clamp) - kernel_room(sk, ipv4);
	limits->path = max(mss, TCP_MIN_SND_MSS) + sizeof(struct tcphdr);
	limits->proven = min(limits->path, tp->mss_cache + tp->tcp_header_len + tag_room(sk));
}

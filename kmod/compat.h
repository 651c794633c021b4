/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the supported kernels. */
#ifndef _VSR_COMPAT_H
#define _VSR_COMPAT_H

#include <linux/sysctl.h>
#include <linux/version.h>
#include <net/tcp.h>

#define LINUX_BEFORE(major, minor) \
	(LINUX_VERSION_MAJOR * 100 + LINUX_VERSION_PATCHLEVEL < (major) * 100 + (minor))

#if LINUX_BEFORE(6, 1) || !LINUX_BEFORE(6, 13)
#error "tcp_vsr supports Linux 6.1 to 6.12"
#endif

#if !IS_ENABLED(CONFIG_NETFILTER) || !IS_ENABLED(CONFIG_IPV6) || !IS_ENABLED(CONFIG_SYN_COOKIES)
#error "tcp_vsr needs CONFIG_NETFILTER, CONFIG_IPV6 and CONFIG_SYN_COOKIES"
#endif

#if !LINUX_BEFORE(6, 5)
#include <net/gso.h>
#endif

#ifndef SLAB_NO_MERGE
#define SLAB_NO_MERGE 0
#endif

#if LINUX_BEFORE(6, 6)
/* The table must end in an empty entry, which @size does not count. */
#define register_net_sysctl_sz(net, path, table, size) \
	((void)(size), register_net_sysctl(net, path, table))
#endif

#if LINUX_BEFORE(6, 11)
#define vsr_ctl_table struct ctl_table
#else
#define vsr_ctl_table const struct ctl_table
#endif

static inline bool vsr_skb_has_syn_cookie(const struct sk_buff *skb, const struct tcphdr *th)
{
#if LINUX_BEFORE(6, 8)
	u32 cookie = ntohl(th->ack_seq) - 1;

	return ip_hdr(skb)->version == 4 ? __cookie_v4_check(ip_hdr(skb), th, cookie) :
					   __cookie_v6_check(ipv6_hdr(skb), th, cookie);
#else
	return ip_hdr(skb)->version == 4 ? __cookie_v4_check(ip_hdr(skb), th) :
					   __cookie_v6_check(ipv6_hdr(skb), th);
#endif
}

/* Whether the device hides the payload: it encrypts it, or keeps it in its own memory. */
static inline bool vsr_skb_is_opaque(const struct sk_buff *skb)
{
#if !LINUX_BEFORE(6, 12)
	if (!skb_frags_readable(skb))
		return true;
#endif
#ifdef CONFIG_TLS_DEVICE
	if (skb->decrypted)
		return true;
#endif
	return false;
}

/* __tcp_send_ack() gained its flags within a stable series, so go by its type. */
static inline void vsr_tcp_send_ack(struct sock *sk)
{
	void (*plain)(struct sock *sk, u32 rcv_nxt);
	void (*with_flags)(struct sock *sk, u32 rcv_nxt, u16 flags);

	plain = __builtin_choose_expr(__same_type(plain, &__tcp_send_ack), __tcp_send_ack, NULL);
	with_flags = __builtin_choose_expr(__same_type(plain, &__tcp_send_ack), NULL,
					   __tcp_send_ack);
	if (plain)
		plain(sk, tcp_sk(sk)->rcv_nxt);
	else
		with_flags(sk, tcp_sk(sk)->rcv_nxt, 0);
}

#endif

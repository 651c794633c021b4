/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the supported kernels. */
#ifndef _VSR_COMPAT_H
#define _VSR_COMPAT_H

#include <linux/sysctl.h>
#include <linux/version.h>
#include <net/tcp.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0) || LINUX_VERSION_CODE >= KERNEL_VERSION(6, 13, 0)
#error "tcp_vsr supports Linux 6.1 to 6.12"
#endif

#if !IS_ENABLED(CONFIG_NETFILTER) || !IS_ENABLED(CONFIG_IPV6) || !IS_ENABLED(CONFIG_SYN_COOKIES)
#error "tcp_vsr needs CONFIG_NETFILTER, CONFIG_IPV6 and CONFIG_SYN_COOKIES"
#endif

#if __has_include(<net/gso.h>)
#include <net/gso.h>
#endif

#ifndef SLAB_NO_MERGE
#define SLAB_NO_MERGE 0
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
/* The table must end in an empty entry, which @size does not count. */
#define register_net_sysctl_sz(net, path, table, size) register_net_sysctl(net, path, table)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 8, 0)
#define vsr_cookie_v4_check(iph, th) __cookie_v4_check(iph, th, ntohl((th)->ack_seq) - 1)
#define vsr_cookie_v6_check(iph, th) __cookie_v6_check(iph, th, ntohl((th)->ack_seq) - 1)
#else
#define vsr_cookie_v4_check __cookie_v4_check
#define vsr_cookie_v6_check __cookie_v6_check
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 11, 0)
#define vsr_ctl_table struct ctl_table
#else
#define vsr_ctl_table const struct ctl_table
#endif

/* Whether the device hides the payload: it encrypts it, or keeps it in its own memory. */
static inline bool vsr_skb_is_opaque(const struct sk_buff *skb)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 12, 0)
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
	void (*plain)(struct sock *sk, u32 rcv_nxt) =
		_Generic(&__tcp_send_ack, typeof(plain) : __tcp_send_ack, default : NULL);
	void (*with_flags)(struct sock *sk, u32 rcv_nxt, u16 flags) =
		_Generic(&__tcp_send_ack, typeof(plain) : NULL, default : __tcp_send_ack);

	if (plain)
		plain(sk, tcp_sk(sk)->rcv_nxt);
	else
		with_flags(sk, tcp_sk(sk)->rcv_nxt, 0);
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the supported kernels, as probes.c finds them. */
#ifndef _VSR_COMPAT_H
#define _VSR_COMPAT_H

#include <linux/local_lock.h>
#include <linux/netfilter.h>
#include <linux/rhashtable.h>
#include <linux/sysctl.h>
#include <net/genetlink.h>
#include <net/tcp.h>

#include "probed.h"

#ifdef HAVE_GSO_HEADER
#include <net/gso.h>
#endif
#ifdef HAVE_PSP
#include <net/psp.h>
#endif

#ifndef HAVE_WORKING_PROBES
#error "no probe of this kernel compiles: see probed/WORKING_PROBES.log"
#endif

#if !IS_ENABLED(CONFIG_NETFILTER) || !IS_ENABLED(CONFIG_IPV6) || !IS_ENABLED(CONFIG_SYN_COOKIES)
#error "tcp_vsr needs CONFIG_NETFILTER, CONFIG_IPV6 and CONFIG_SYN_COOKIES"
#endif

#ifndef SLAB_NO_MERGE
#define SLAB_NO_MERGE 0
#endif

#ifndef SKB_MAX_RX_HEADROOM
#define SKB_MAX_RX_HEADROOM (U16_MAX / 2)
#endif

#ifndef GENL_MCAST_CAP_NET_ADMIN
#define GENL_MCAST_CAP_NET_ADMIN GENL_UNS_ADMIN_PERM
#endif

#ifndef HAVE_PSP
#define psp_sk_overhead(sk) ((void)(sk), 0)
#endif

#ifndef HAVE_WQ_PERCPU
#define WQ_PERCPU 0
#endif

/* Without these, turning bottom halves off is a lock on the CPU, also with PREEMPT_RT. */
#ifndef local_lock_nested_bh
#define local_lock_nested_bh(lock) ((void)(lock))
#define local_unlock_nested_bh(lock) ((void)(lock))
#endif

#ifndef HAVE_HRTIMER_SETUP
static inline void hrtimer_setup(struct hrtimer *timer,
				 enum hrtimer_restart (*function)(struct hrtimer *timer),
				 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

#ifndef HAVE_SYSCTL_SIZE
/* The table must end in an empty entry, which @size does not count. */
#define register_net_sysctl_sz(net, path, table, size) \
	((void)(size), register_net_sysctl(net, path, table))
#endif

#ifdef HAVE_CONST_CTL_TABLE
#define vsr_ctl_table const struct ctl_table
#else
#define vsr_ctl_table struct ctl_table
#endif

/* Calls one of the look-ups in the table of established sockets. */
#ifdef HAVE_HASHINFO_ARGUMENT
#define vsr_established(lookup, net, ...) \
	({ typeof(net) _n = (net); lookup(_n, _n->ipv4.tcp_death_row.hashinfo, __VA_ARGS__); })
#else
#define vsr_established(lookup, net, ...) lookup(net, __VA_ARGS__)
#endif

static inline bool vsr_skb_has_syn_cookie(const struct sk_buff *skb, const struct tcphdr *th)
{
#ifdef HAVE_COOKIE_ARGUMENT
	u32 cookie = ntohl(th->ack_seq) - 1;

	return ip_hdr(skb)->version == 4 ? __cookie_v4_check(ip_hdr(skb), th, cookie) :
					   __cookie_v6_check(ipv6_hdr(skb), th, cookie);
#else
	return ip_hdr(skb)->version == 4 ? __cookie_v4_check(ip_hdr(skb), th) :
					   __cookie_v6_check(ipv6_hdr(skb), th);
#endif
}

static inline int vsr_extra_syn_retries(const struct net *net)
{
#ifdef HAVE_LINEAR_SYN_TIMEOUTS
	return READ_ONCE(net->ipv4.sysctl_tcp_syn_linear_timeouts);
#else
	return 0;
#endif
}

/* Whether the device hides the payload: it encrypts it, or keeps it in its own memory. */
static inline bool vsr_skb_is_opaque(const struct sk_buff *skb)
{
#ifdef HAVE_UNREADABLE_FRAGS
	if (!skb_frags_readable(skb))
		return true;
#endif
#if defined(CONFIG_TLS_DEVICE) || defined(CONFIG_SKB_DECRYPTED)
	if (skb->decrypted)
		return true;
#endif
	return false;
}

/* After a resize, older kernels resume the walk at an entry that may have been freed. */
static inline void vsr_walk_start(struct rhashtable_iter *iter) __acquires(RCU)
{
	if (rhashtable_walk_start_check(iter))
		iter->p = NULL;
}

/* Whether IPVS has translated @skb, or is sending it on. */
static inline bool vsr_skb_is_balanced(const struct sk_buff *skb)
{
#if IS_ENABLED(CONFIG_IP_VS)
	return skb->ipvs_property;
#else
	return false;
#endif
}

/* Closes the conntrack entry of @skb, which is answered by an RST that conntrack never sees. */
static inline void vsr_conntrack_close(const struct sk_buff *skb)
{
#ifdef HAVE_CONNTRACK_CLOSING
	nf_ct_set_closing(skb_nfct(skb));
#endif
}

/* Consumes @skb. It goes to the listeners that @skip lets pass, or on older kernels to none. */
static inline void vsr_multicast_filtered(const struct genl_family *family, struct net *net,
					  struct sk_buff *skb, unsigned int group,
					  int (*skip)(struct sock *sk, struct sk_buff *skb,
						      void *net))
{
#ifdef HAVE_BROADCAST_FILTER
	/* Generic netlink got its wrapper for this only some releases later. */
	group += family->mcgrp_offset;
	NETLINK_CB(skb).dst_group = group;
	netlink_broadcast_filtered(net->genl_sock, skb, 0, group, GFP_ATOMIC, skip, net);
#else
	nlmsg_free(skb);
#endif
}

static inline void vsr_tcp_send_ack(struct sock *sk)
{
#ifdef HAVE_SEND_ACK_FLAGS
	__tcp_send_ack(sk, tcp_sk(sk)->rcv_nxt, 0);
#else
	__tcp_send_ack(sk, tcp_sk(sk)->rcv_nxt);
#endif
}

/* Newer kernels keep only the one hint into the retransmission queue. */
static inline struct sk_buff **vsr_tcp_lost_hint(struct tcp_sock *tp)
{
#ifdef HAVE_LOST_SKB_HINT
	return &tp->lost_skb_hint;
#else
	return &tp->retransmit_skb_hint;
#endif
}

/* If so, the flags AE, CWR and ECE are a count of CE marks (RFC 9768). */
static inline bool vsr_tcp_has_accurate_ecn(const struct sock *sk)
{
#ifdef HAVE_ACCURATE_ECN
	return tcp_ecn_mode_accecn(tcp_sk(sk));
#else
	return false;
#endif
}

#endif

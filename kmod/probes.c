// SPDX-License-Identifier: GPL-2.0
/* Asks the kernel what it has. Kbuild defines HAVE_X for each PROBE_X that compiles. */
#include <linux/hrtimer.h>
#include <linux/netfilter.h>
#include <linux/netlink.h>
#include <linux/workqueue.h>
#include <net/inet_hashtables.h>
#include <net/tcp.h>
#ifdef PROBE_GSO_HEADER
#include <net/gso.h>
#endif
#ifdef PROBE_PSP
#include <net/psp.h>
#endif

static long __maybe_unused probe(struct net *net, struct sock *sk, struct sk_buff *skb)
{
#if defined(PROBE_ACCURATE_ECN)
	return tcp_ecn_mode_accecn(tcp_sk(sk));
#elif defined(PROBE_BROADCAST_FILTER)
	return (long)netlink_broadcast_filtered;
#elif defined(PROBE_CONNTRACK_CLOSING)
	return (long)nf_ct_set_closing;
#elif defined(PROBE_CONST_CTL_TABLE)
	int (*handler)(const struct ctl_table *table, int write, void *buffer, size_t *len,
		       loff_t *position) = proc_dointvec;

	return BUILD_BUG_ON_ZERO(!__same_type(handler, &proc_dointvec));
#elif defined(PROBE_COOKIE_ARGUMENT)
	return __cookie_v4_check(NULL, NULL, 0);
#elif defined(PROBE_GSO_HEADER)
	return !skb_gso_segment(skb, 0);
#elif defined(PROBE_HASHINFO_ARGUMENT)
	return !__inet_lookup_established(net, NULL, 0, 0, 0, 0, 0, 0);
#elif defined(PROBE_HRTIMER_SETUP)
	return (long)hrtimer_setup;
#elif defined(PROBE_LINEAR_SYN_TIMEOUTS)
	return net->ipv4.sysctl_tcp_syn_linear_timeouts;
#elif defined(PROBE_LOST_SKB_HINT)
	return !tcp_sk(sk)->lost_skb_hint;
#elif defined(PROBE_PSP)
	return psp_sk_overhead(sk);
#elif defined(PROBE_SEND_ACK_FLAGS)
	__tcp_send_ack(sk, 0, 0);
	return 0;
#elif defined(PROBE_SYSCTL_SIZE)
	return !register_net_sysctl_sz(net, "", NULL, 0);
#elif defined(PROBE_UNREADABLE_FRAGS)
	return skb_frags_readable(skb);
#elif defined(PROBE_WQ_PERCPU)
	return WQ_PERCPU;
#elif defined(PROBE_WORKING_PROBES)
	return 0;
#endif
}

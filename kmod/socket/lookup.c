// SPDX-License-Identifier: GPL-2.0
/* Finds sockets in the established table, and reads them. */
#include <linux/sock_diag.h>
#include <net/inet6_hashtables.h>
#include <net/inet_hashtables.h>

#include "compat.h"
#include "lookup.h"
#include "proto/marks.h"

static struct inet_hashinfo *hashinfo(const struct net *net)
{
	return net->ipv4.tcp_death_row.hashinfo;
}

u64 vsr_socket_make_id(struct sock *sk)
{
	u32 halves[2];

	sock_diag_save_cookie(sk, halves);
	return vsr_socket_id(sk);
}

void vsr_socket_tuple(const struct sock *sk, struct vsr_tuple *tuple)
{
	if (sk->sk_family == AF_INET) {
		ipv6_addr_set_v4mapped(sk->sk_rcv_saddr, &tuple->local);
		ipv6_addr_set_v4mapped(sk->sk_daddr, &tuple->remote);
	} else {
		tuple->local = sk->sk_v6_rcv_saddr;
		tuple->remote = sk->sk_v6_daddr;
	}
	tuple->local_port = sk->sk_num;
	tuple->remote_port = ntohs(sk->sk_dport);
}

struct sock *vsr_socket_lookup(struct net *net, const struct vsr_tuple *tuple, int dif, int sdif)
{
	if (vsr_tuple_is_ipv4(tuple))
		return vsr_established(__inet_lookup_established, net, tuple->remote.s6_addr32[3],
				       htons(tuple->remote_port), tuple->local.s6_addr32[3],
				       tuple->local_port, dif, sdif);
	return vsr_established(__inet6_lookup_established, net, &tuple->remote,
			       htons(tuple->remote_port), &tuple->local, tuple->local_port, dif,
			       sdif);
}

struct sock *vsr_socket_by_id(struct net *net, const struct vsr_tuple *tuple, u64 id)
{
	struct sock *sk;

	rcu_read_lock();
	sk = vsr_socket_lookup(net, tuple, 0, 0);
	rcu_read_unlock();
	if (sk && (!sk_fullsock(sk) || vsr_socket_id(sk) != id)) {
		sock_gen_put(sk);
		return NULL;
	}
	return sk;
}

bool vsr_socket_receives_on(struct net_device *dev, const struct vsr_tuple *tuple)
{
	struct sock *sk = vsr_socket_lookup(dev_net(dev), tuple,
					    l3mdev_master_ifindex_rcu(dev) ?: dev->ifindex, 0);
	int ifindex;

	if (!sk)
		return false;
	ifindex = sk_fullsock(sk) ? READ_ONCE(sk->sk_rx_dst_ifindex) : 0;
	sock_gen_put(sk);
	return vsr_device_feeds(dev, ifindex);
}

/* A firewall can call a datagram TCP after early demux has found its UDP socket. */
static bool is_tcp(const struct sock *sk)
{
	return !sk_fullsock(sk) || sk_is_tcp(sk);
}

struct sock *vsr_socket_pin(const struct vsr_packet *pkt)
{
	struct sk_buff *skb = pkt->skb;
	struct vsr_tuple tuple;
	int dif, sdif;

	/* Early demux leaves a connection's socket here; TPROXY may leave a listener. */
	if (skb->sk)
		return skb->sk->sk_state == TCP_LISTEN || !is_tcp(skb->sk) ? NULL : skb->sk;

	vsr_packet_tuple(pkt, &tuple);
	/* TCP drops these, and they must not find an IPv4 socket. */
	if (vsr_tuple_is_ipv4(&tuple) != vsr_packet_is_ipv4(pkt))
		return NULL;
	vsr_packet_interfaces(pkt, &dif, &sdif);
	skb->sk = vsr_socket_lookup(pkt->state->net, &tuple, dif, sdif);
	if (skb->sk)
		skb->destructor = sock_edemux;
	return skb->sk;
}

static bool fails_paws(const struct tcp_sock *tp, const struct vsr_options *opts)
{
	struct tcp_options_received seen = {
		.ts_recent_stamp = READ_ONCE(tp->rx_opt.ts_recent_stamp),
		.ts_recent = READ_ONCE(tp->rx_opt.ts_recent),
		.rcv_tsval = opts->tsval,
	};

	return opts->has_timestamp && tp->rx_opt.tstamp_ok &&
	       !tcp_paws_check(&seen, TCP_PAWS_WINDOW);
}

void vsr_socket_window(const struct sock *sk, const struct vsr_options *opts,
		       struct vsr_window *window)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (!sk_fullsock(sk)) {
		*window = (struct vsr_window){
			.rcv_nxt = READ_ONCE(tcp_twsk(sk)->tw_rcv_nxt),
			.rcv_wnd = tcp_twsk(sk)->tw_rcv_wnd,
			.max_window = U32_MAX,
			.own_mss = U32_MAX,
			.peer_mss = U32_MAX,
		};
		return;
	}
	*window = (struct vsr_window){
		.rcv_nxt = READ_ONCE(tp->rcv_nxt),
		.rcv_wnd = READ_ONCE(tp->rcv_wnd),
		.last_ack = READ_ONCE(tp->rcv_wup),
		.max_window = READ_ONCE(tp->max_window),
		.own_mss = READ_ONCE(tp->advmss),
		.peer_mss = READ_ONCE(tp->rx_opt.mss_clamp),
		.stale = fails_paws(tp, opts),
		.timed_out = READ_ONCE(inet_csk(sk)->icsk_retransmits),
		.live = true,
	};
}

bool vsr_socket_counts_marks(const struct sock *sk)
{
	/* A closed socket's congestion control may have been unloaded. */
	return READ_ONCE(sk->sk_state) != TCP_CLOSE && tcp_ca_needs_ecn(sk);
}

void vsr_socket_sending(const struct sock *sk, struct vsr_sending *sending)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (!sk_fullsock(sk)) {
		u32 end = tcp_twsk(sk)->tw_snd_nxt;

		*sending = (struct vsr_sending){ .una = end, .next = end, .end = end };
		return;
	}
	*sending = (struct vsr_sending){
		.una = READ_ONCE(tp->snd_una),
		.next = READ_ONCE(tp->snd_nxt),
		.end = READ_ONCE(tp->write_seq),
		.mss = READ_ONCE(tp->mss_cache),
		.min_rtt_us = tcp_min_rtt(tp),
		.rtt_us = READ_ONCE(tp->srtt_us) >> 3,
		.retransmits = READ_ONCE(tp->total_retrans),
		.calm = vsr_socket_is_calm(sk) && !READ_ONCE(tp->sacked_out),
		.repairing = READ_ONCE(tp->lost_out) > READ_ONCE(tp->retrans_out),
		.counts_marks = vsr_socket_counts_marks(sk),
		.accurate_ecn = vsr_tcp_has_accurate_ecn(sk),
		.ace = (READ_ONCE(tp->delivered_ce) + VSR_ACE_INITIAL) & VSR_ACE_MASK,
	};
}

void vsr_socket_oldest(struct sock *sk, struct vsr_data *oldest)
{
	const struct sk_buff *skb = tcp_rtx_queue_head(sk);
	u32 seq = skb ? TCP_SKB_CB(skb)->seq : 0;

	sock_owned_by_me(sk);
	/* The data of a Fast Open SYN begins one later. */
	if (skb && TCP_SKB_CB(skb)->tcp_flags & TCPHDR_SYN)
		skb = NULL;
	*oldest = (struct vsr_data){ .range = { seq, skb ? seq + skb->len : seq }, .skb = skb };
}

/* Going by address keeps the place in a chain that changes between calls. */
static struct sock *next_in_bucket(struct net *net, const struct vsr_cursor *cursor)
{
	struct inet_hashinfo *table = hashinfo(net);
	struct hlist_nulls_node *node;
	struct sock *sk, *next = NULL;

	spin_lock_bh(inet_ehash_lockp(table, cursor->bucket));
	sk_nulls_for_each(sk, node, &table->ehash[cursor->bucket].chain)
		if ((unsigned long)sk > cursor->last && (!next || sk < next) && sk_fullsock(sk) &&
		    net_eq(sock_net(sk), net) && refcount_read(&sk->sk_refcnt))
			next = sk;
	if (next && !refcount_inc_not_zero(&next->sk_refcnt))
		next = NULL;
	spin_unlock_bh(inet_ehash_lockp(table, cursor->bucket));
	return next;
}

struct sock *vsr_socket_next(struct net *net, struct vsr_cursor *cursor)
{
	struct inet_hashinfo *table = hashinfo(net);

	for (; cursor->bucket <= table->ehash_mask; cursor->bucket++, cursor->last = 0) {
		struct sock *sk;

		if (hlist_nulls_empty(&table->ehash[cursor->bucket].chain))
			continue;
		cond_resched();
		sk = next_in_bucket(net, cursor);
		if (sk) {
			cursor->last = (unsigned long)sk;
			return sk;
		}
	}
	return NULL;
}

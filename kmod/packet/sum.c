// SPDX-License-Identifier: GPL-2.0
/* Knows the pieces of a merged packet, and pauses merging for their peer. */
#include "deferred.h"
#include "sum.h"

#define PAUSE (60 * HZ)
#define PAUSE_SLOTS 1024

/*
 * By peer, since a peer can forge the mark. Not in struct vsr_net, which a
 * namespace may not have yet while the module loads.
 */
static atomic64_t paused_until[PAUSE_SLOTS];

static atomic64_t *pause_of(const struct net *net, const struct vsr_tuple *tuple)
{
	return &paused_until[__ipv6_addr_jhash(&tuple->remote, net_hash_mix(net)) % PAUSE_SLOTS];
}

bool vsr_sum_is_paused(const struct net *net, const struct vsr_tuple *tuple)
{
	return !time_is_before_jiffies64((u64)atomic64_read(pause_of(net, tuple)));
}

/* BPF clears the count when it strips a tunnel's header, but cutting always sets one. */
static bool is_whole(const struct sk_buff *skb, __be16 mark)
{
	unsigned int segments = skb_shinfo(skb)->gso_segs;

	return skb_is_gso(skb) && (!segments || mark == vsr_sum_mark(segments));
}

bool vsr_sum_was_cut(const struct vsr_packet *pkt)
{
	__be16 mark = vsr_tcp_header(pkt)->urg_ptr;
	struct vsr_tuple tuple;

	if (!vsr_sum_has_mark(pkt) || (pkt->opts.form && is_whole(pkt->skb, mark)))
		return false;
	vsr_packet_tuple(pkt, &tuple);
	atomic64_set(pause_of(pkt->state->net, &tuple), get_jiffies_64() + PAUSE);
	return true;
}

int vsr_sum_erase(struct vsr_packet *pkt)
{
	if (!vsr_sum_has_mark(pkt))
		return 0;
	if (skb_unclone(pkt->skb, GFP_ATOMIC))
		return -ENOMEM;
	vsr_packet_restart_checksum(pkt);
	vsr_tcp_header(pkt)->urg_ptr = 0;
	skb_shinfo(pkt->skb)->gso_type &= ~SKB_GSO_FCOE;
	return 0;
}

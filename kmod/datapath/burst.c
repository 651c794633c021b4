// SPDX-License-Identifier: GPL-2.0
#include "burst.h"
#include "compat.h"
#include "crypto.h"
#include "payload.h"

/*
 * Pages from sendfile() or MSG_ZEROCOPY can change between the hash and the
 * wire. TCP's flag for them does not survive every copy and merge of a buffer,
 * but unlike TCP's own pages they belong to a file or a process.
 */
static bool payload_can_change(const struct sk_buff *skb)
{
	const struct skb_shared_info *shinfo = skb_shinfo(skb);
	unsigned int i;

	if (skb_has_shared_frag(skb))
		return true;
	for (i = 0; i < shinfo->nr_frags; i++)
		if (READ_ONCE(compound_head(skb_frag_page(&shinfo->frags[i]))->mapping))
			return true;
	return false;
}

/* GSO copies the urgent pointer as it is, because TCP never has it cut urgent data. */
static void fix_urgent_pointers(const struct vsr_packet *pkt, struct sk_buff *segment)
{
	for (; segment; segment = segment->next) {
		struct tcphdr *th = tcp_hdr(segment);
		int pointer = ntohs(th->urg_ptr) - (ntohl(th->seq) - pkt->seq);

		th->urg = pointer > 0;
		th->urg_ptr = htons(max(pointer, 0));
	}
}

/* BIG TCP's header. GSO would remove it too, but Linux 6.1 needs an Ethernet header for that. */
static int remove_jumbo_header(struct vsr_packet *pkt)
{
	unsigned int len = sizeof(struct hop_jumbo_hdr);
	struct sk_buff *skb = pkt->skb;
	int nexthdr = ipv6_has_hopopt_jumbo(skb);

	if (!nexthdr)
		return 0;
	if (skb_cow_head(skb, 0))
		return -ENOMEM;
	ipv6_hdr(skb)->nexthdr = nexthdr;
	memmove(skb->data + len, skb->data, sizeof(struct ipv6hdr));
	__skb_pull(skb, len);
	skb_reset_network_header(skb);
	pkt->tcp_offset -= len;
	return 0;
}

struct sk_buff *vsr_burst_cut(struct vsr_packet *pkt, unsigned int size, bool freeze)
{
	netdev_features_t features = NETIF_F_HW_CSUM;
	struct sk_buff *skb = pkt->skb, *segments;
	bool copy = freeze && payload_can_change(skb);

	/* TCP keeps its own copy of these, and sets them on each transmission. */
	skb_shinfo(skb)->gso_segs = DIV_ROUND_UP(pkt->len, size);
	skb_shinfo(skb)->gso_size = pkt->len > size ? size : 0;
	if (pkt->len <= size)
		return copy && skb_linearize(skb) ? ERR_PTR(-ENOMEM) : skb;

	if (!copy)
		features |= NETIF_F_SG;
	/* A VRF runs the hook before these are set. */
	skb->dev = pkt->state->out;
	skb->protocol = htons(vsr_packet_is_ipv4(pkt) ? ETH_P_IP : ETH_P_IPV6);
	if (remove_jumbo_header(pkt))
		return ERR_PTR(-ENOMEM);
	segments = skb_gso_segment(skb, features) ?: ERR_PTR(-EINVAL);
	if (!IS_ERR(segments) && unlikely(pkt->flags & TCPHDR_URG))
		fix_urgent_pointers(pkt, segments);
	return segments;
}

unsigned int vsr_burst_tag(struct sk_buff *segments, const struct vsr_keys *keys,
			   struct vsr_range range, unsigned int size, unsigned int position)
{
	unsigned int tag_offset = skb_transport_offset(segments) + sizeof(struct tcphdr) + position;
	unsigned int header_len = skb_tcp_all_headers(segments), total = 0;
	struct vsr_batch *batch = vsr_crypto_batch();
	struct sk_buff *skb = segments;

	while (skb) {
		unsigned int i, count = vsr_batch_init(batch, keys, range, size);
		bool simd = vsr_simd_begin();

		for (i = 0; i < count; i++, skb = skb->next) {
			struct vsr_elem hash = {};

			range.start = vsr_payload_hash(&hash, skb, header_len, range.start, simd);
			vsr_batch_tag((struct vsr_elem *)(skb->data + tag_offset), batch, i, keys,
				      &hash, simd);
		}
		vsr_simd_end(simd);
		memzero_explicit(batch, (count + 1) * sizeof(*batch->edge));
		total += count;
	}
	return total;
}

unsigned int vsr_burst_send(struct vsr_packet *pkt, struct sk_buff *segments, const u32 *skip_seq)
{
	struct sk_buff *skb, *next;
	struct vsr_route route;
	bool any_left = false;

	if (segments == pkt->skb && !skip_seq)
		return NF_ACCEPT;

	vsr_route_init(&route, pkt->state);
	skb_list_walk_safe(segments, skb, next) {
		skb_mark_not_on_list(skb);
		if (skip_seq && ntohl(tcp_hdr(skb)->seq) == *skip_seq) {
			any_left = true;
			if (skb != pkt->skb)
				consume_skb(skb);
		} else if (!vsr_route_send(&route, skb)) {
			any_left = true;
		}
	}

	/* If nothing left, TCP keeps the data and tries again; otherwise the rest is lost. */
	if (!any_left)
		return NF_DROP_ERR(-ENOBUFS);
	consume_skb(pkt->skb);
	return NF_STOLEN;
}

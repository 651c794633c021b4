// SPDX-License-Identifier: GPL-2.0
/* Has GSO cut a burst, tags the segments, and sends them on. */
#include "burst.h"
#include "compat.h"
#include "freeze.h"
#include "payload.h"
#include "platform/cipher.h"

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

struct sk_buff *vsr_burst_cut(struct vsr_packet *pkt, unsigned int size, bool freeze)
{
	netdev_features_t features = NETIF_F_HW_CSUM | NETIF_F_SG;
	struct sk_buff *skb = pkt->skb, *segments;

	vsr_burst_set_size(pkt, size);
	if (pkt->len <= size)
		return freeze && vsr_freeze(skb) ? ERR_PTR(-ENOMEM) : skb;

	/* GSO would hand the burst itself back, as the first of the list that GRO made. */
	if (skb_shinfo(skb)->gso_type & SKB_GSO_FRAGLIST)
		vsr_packet_restart_checksum(pkt);
	/* A VRF runs the hook before these are set. */
	if (!vsr_packet_is_forwarded(pkt))
		skb->dev = pkt->state->out;
	skb->protocol = htons(vsr_packet_is_ipv4(pkt) ? ETH_P_IP : ETH_P_IPV6);
	/* GSO would remove it too, but Linux 6.1 needs an Ethernet header for that. */
	if (vsr_packet_remove_jumbo_header(pkt))
		return ERR_PTR(-ENOMEM);
	segments = freeze ? vsr_freeze_and_cut(skb, features) : skb_gso_segment(skb, features);
	if (IS_ERR_OR_NULL(segments))
		return segments ?: ERR_PTR(-EINVAL);
	if (unlikely(pkt->flags & TCPHDR_URG))
		fix_urgent_pointers(pkt, segments);
	return segments;
}

void vsr_burst_tag(struct sk_buff *segments, const struct vsr_keys *keys,
		   struct vsr_range range, unsigned int size, unsigned int position,
		   struct vsr_elem *copies)
{
	unsigned int tag_offset = skb_transport_offset(segments) + sizeof(struct tcphdr) + position;
	unsigned int header_len = skb_tcp_all_headers(segments);
	struct vsr_batch *batch = vsr_cipher_scratch_get();
	struct sk_buff *skb = segments;

	BUILD_BUG_ON(sizeof(*batch) > VSR_SCRATCH_SIZE);
	while (skb && range.start < range.end) {
		unsigned int i, count = vsr_batch_init(batch, keys, range, size);
		bool simd = vsr_simd_begin();

		for (i = 0; i < count && skb; i++, skb = skb->next) {
			struct vsr_elem hash = {}, *tag = (void *)skb->data + tag_offset;

			range.start = vsr_payload_hash(&hash, skb, header_len, range.start, simd);
			vsr_batch_tag(tag, batch, i, keys, &hash, simd);
			if (copies)
				*copies++ = *tag;
		}
		vsr_simd_end(simd);
		memzero_explicit(batch, (count + 1) * sizeof(*batch->edge));
	}
	vsr_cipher_scratch_put();
}

/* Reads a payload from start to end, in pieces that need not end where its pages do. */
struct reader {
	struct skb_seq_state state;
	const u8 *data;
	unsigned int left;	/* at @data */
	unsigned int consumed;
};

static void hash_next(struct vsr_elem *hash, struct reader *reader, struct vsr_range range,
		      bool simd)
{
	while (range.start < range.end) {
		unsigned int len;

		if (!reader->left)
			reader->left = skb_seq_read(reader->consumed, &reader->data, &reader->state);
		len = min_t(u32, reader->left, range.end - range.start);
		if (WARN_ON_ONCE(!len))
			return;
		vsr_hash_add(hash, range.start, reader->data, len, simd);
		range.start += len;
		reader->data += len;
		reader->left -= len;
		reader->consumed += len;
	}
}

void vsr_burst_make_tags(const struct vsr_packet *pkt, const struct vsr_keys *keys,
			 struct vsr_range range, unsigned int size, struct vsr_elem *tags)
{
	struct vsr_batch *batch = vsr_cipher_scratch_get();
	struct reader reader = {};

	skb_prepare_seq_read(pkt->skb, pkt->tcp_offset + pkt->header_len, pkt->skb->len,
			     &reader.state);
	while (range.start < range.end) {
		unsigned int i, count = vsr_batch_init(batch, keys, range, size);
		bool simd = vsr_simd_begin();

		for (i = 0; i < count; i++, range.start += size) {
			struct vsr_range segment = { range.start, min(range.start + size, range.end) };
			struct vsr_elem hash = {};

			hash_next(&hash, &reader, segment, simd);
			vsr_batch_tag(tags++, batch, i, keys, &hash, simd);
		}
		vsr_simd_end(simd);
		memzero_explicit(batch, (count + 1) * sizeof(*batch->edge));
	}
	skb_abort_seq_read(&reader.state);
	vsr_cipher_scratch_put();
}

/* The burst may have been cut smaller than the audit expected. No byte of a hole may leave. */
static bool touches(const struct sk_buff *skb, const struct vsr_seq_range *hole)
{
	u32 seq = ntohl(tcp_hdr(skb)->seq), len = skb->len - skb_tcp_all_headers(skb);

	return vsr_overlap((struct vsr_seq_range){ seq, seq + len }, *hole);
}

unsigned int vsr_burst_send(struct vsr_packet *pkt, struct sk_buff *segments,
			    const struct vsr_seq_range *hole)
{
	struct sk_buff *skb, *next;
	bool uncut = segments == pkt->skb, any_left = uncut;
	struct vsr_route route;

	if (uncut && !hole && !segments->next)
		return NF_ACCEPT;

	vsr_route_init(&route, pkt->state);
	skb_list_walk_safe(segments, skb, next) {
		skb_mark_not_on_list(skb);
		if (hole && touches(skb, hole)) {
			any_left = true;
			consume_skb(skb);
		} else if (!vsr_route_send(&route, skb)) {
			any_left = true;
		}
	}

	/* If nothing left, TCP keeps the data and tries again; otherwise the rest is lost. */
	if (!any_left)
		return NF_DROP_ERR(-ENOBUFS);
	if (!uncut)
		consume_skb(pkt->skb);
	return NF_STOLEN;
}

/*
 * TCP's own destructor wakes a sender that waits for its queue to drain. A packet that does
 * not come straight from TCP may have any other, which would give back what was never taken.
 */
static void charge_like(struct sk_buff *skb, const struct vsr_packet *pkt)
{
	const struct sk_buff *original = pkt->skb;

	if (!pkt->locked) {
		/* The route names the socket, which must outlive the original. */
		if (pkt->state->sk)
			skb_set_owner_w(skb, pkt->state->sk);
		return;
	}
	skb->sk = original->sk;
	skb->destructor = original->destructor;
	refcount_add(skb->truesize, &skb->sk->sk_wmem_alloc);
}

unsigned int vsr_burst_send_with_copy(struct vsr_packet *pkt, const struct vsr_data *data)
{
	struct vsr_route route;
	struct vsr_packet copy;
	struct sk_buff *burst;

	if (vsr_packet_copy(&copy, pkt, data))
		return NF_ACCEPT;
	/* A clone leaves in its place, so that TCP can still be told if that fails. */
	burst = skb_clone(pkt->skb, GFP_ATOMIC | __GFP_NOWARN);
	if (!burst) {
		kfree_skb(copy.skb);
		return NF_ACCEPT;
	}
	charge_like(copy.skb, pkt);
	swap(burst->sk, pkt->skb->sk);
	swap(burst->destructor, pkt->skb->destructor);

	vsr_route_init(&route, pkt->state);
	if (vsr_route_send(&route, burst)) {
		kfree_skb(copy.skb);
		return NF_DROP_ERR(-ENOBUFS);
	}
	vsr_route_send(&route, copy.skb);
	consume_skb(pkt->skb);
	return NF_STOLEN;
}

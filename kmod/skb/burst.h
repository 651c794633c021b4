/* SPDX-License-Identifier: GPL-2.0 */
/* Hashes the payload of an sk_buff, inline: a call would cost a quarter of the hash. */
#ifndef _VSR_BURST_H
#define _VSR_BURST_H

#include <linux/highmem.h>
#include <linux/netdev_features.h>
#include <linux/skbuff.h>

#include "inject.h"
#include "packet.h"
#include "proto/hash.h"
#include "proto/tag.h"

/* Hashes the payload of an sk_buff, inline: a call would cost a quarter of the hash. */

/*
 * Adds the bytes of @skb from @skip on, which begin at stream @offset, to
 * @hash, and returns the offset after them. Leaves out any frag_list.
 */
static __always_inline u64 vsr_payload_hash(struct vsr_elem *hash, const struct sk_buff *skb,
					    unsigned int skip, u64 offset, bool simd)
{
	const skb_frag_t *frag = skb_shinfo(skb)->frags, *end = frag + skb_shinfo(skb)->nr_frags;
	u32 len = skb_headlen(skb) - skip, start, part, done;
	struct page *page;
	u8 *data;

	if (len)
		vsr_hash_add(hash, offset, skb->data + skip, len, simd);
	for (offset += len; frag < end; offset += len) {
		len = skb_frag_size(frag);
		if (!IS_ENABLED(CONFIG_HIGHMEM)) {
			data = skb_frag_address(frag);
			/* Segments that came over veth still lie side by side. */
			while (++frag < end && skb_frag_address(frag) == data + len)
				len += skb_frag_size(frag);
			vsr_hash_add(hash, offset, data, len, simd);
			continue;
		}
		skb_frag_foreach_page(frag, skb_frag_off(frag), len, page, start, part, done) {
			data = kmap_local_page(page);
			vsr_hash_add(hash, offset + done, data + start, part, simd);
			kunmap_local(data);
		}
		frag++;
	}
	return offset;
}

/* Copies a payload that could change between its hash and the wire, and convict an honest peer. */

/* Whether a burst can be frozen whole. A single segment always can. */
bool vsr_can_freeze(const struct sk_buff *skb);

/* If so, this fails only for lack of memory. */
int vsr_freeze(struct sk_buff *skb);

/* Has GSO cut any burst, into segments that can no longer change. Returns what that does. */
struct sk_buff *vsr_freeze_and_cut(struct sk_buff *skb, netdev_features_t features);

/* Cuts what TCP sends in one piece into wire segments, and sends those on. */

/* TCP keeps its own copy of these, and sets them on each transmission. */
static inline void vsr_burst_set_size(struct vsr_packet *pkt, unsigned int size)
{
	skb_shinfo(pkt->skb)->gso_segs = DIV_ROUND_UP(pkt->len, size);
	skb_shinfo(pkt->skb)->gso_size = pkt->len > size ? size : 0;
}

/*
 * Returns a list of segments of @size bytes, or an error. If one is enough,
 * that is @pkt->skb itself. With @freeze, the payload can no longer change.
 */
struct sk_buff *vsr_burst_cut(struct vsr_packet *pkt, unsigned int size, bool freeze);

/* Writes each segment's tag, @position bytes into its options, and to @copies if given. */
void vsr_burst_tag(struct sk_buff *segments, const struct vsr_keys *keys,
		   struct vsr_range range, unsigned int size, unsigned int position,
		   struct vsr_elem *copies);

/* Works out the @tags that a whole, frozen burst's segments will need. */
void vsr_burst_make_tags(const struct vsr_packet *pkt, const struct vsr_keys *keys,
			 struct vsr_range range, unsigned int size, struct vsr_elem *tags);

/* Sends all @segments but those in the @hole, if given. Returns the verdict on @pkt. */
unsigned int vsr_burst_send(struct vsr_packet *pkt, struct sk_buff *segments,
			    const struct vsr_seq_range *hole);

/* Sends @pkt whole, and then that @data once more. Returns the verdict on @pkt. */
unsigned int vsr_burst_send_with_copy(struct vsr_packet *pkt, const struct vsr_data *data);

/* A deferred burst: one that leaves the hook whole, and gets its tags wherever it is cut. */

/*
 * A NIC would copy one header to every segment, so GSO must see the burst before any device.
 * It does for a GSO type that the device lacks, and no device has both of these: virtio has
 * only the first, and FCoE adapters only the second. Neither makes a protocol trust the
 * packet. The first asks for more checks, and the second is read for FCoE frames alone.
 * User space cannot set the second, so that tells a deferred burst from any other.
 */
#define VSR_GSO_DEFERRED (SKB_GSO_DODGY | SKB_GSO_FCOE)

static inline bool vsr_is_deferred(const struct sk_buff *skb)
{
	return skb_is_gso(skb) && skb_shinfo(skb)->gso_type & SKB_GSO_FCOE;
}

/* Whether the burst would still be a valid packet, with a ticket in it. */
bool vsr_can_defer(const struct vsr_packet *pkt);

/* Puts @ticket in place of the tag, which is @position bytes into the options. */
void vsr_defer(struct vsr_packet *pkt, unsigned int size, unsigned int position, u64 ticket);

/* The ticket in a whole TCP header, or 0. */
u64 vsr_deferred_ticket(const struct tcphdr *th);

/*
 * In @segments that GSO has cut from a burst with that header and @len bytes of payload, puts
 * @tags in place of the ticket. Without @tags, the segments have no option.
 */
void vsr_deferred_finish(struct sk_buff *segments, const struct tcphdr *burst, unsigned int len,
			 unsigned int size, const struct vsr_elem *tags);

/* The mark on a packet whose tag is the sum of several. */

/*
 * An ingress shaper or NFQUEUE may cut a merged packet again, and each piece then has
 * the tag of the whole. So the idle urgent pointer says how many tags were added.
 */
#define VSR_GRO_COUNT_MAGIC 0x5600
#define VSR_GRO_COUNT_MASK 0xff

static inline __be16 vsr_gro_count(unsigned int segments)
{
	return htons(VSR_GRO_COUNT_MAGIC | (segments & VSR_GRO_COUNT_MASK));
}

static inline bool vsr_has_gro_count(const struct vsr_packet *pkt)
{
	return (ntohs(vsr_tcp_header(pkt)->urg_ptr) & ~VSR_GRO_COUNT_MASK) == VSR_GRO_COUNT_MAGIC &&
	       !(pkt->flags & TCPHDR_URG);
}

/*
 * Whether @pkt is a piece of a merged packet, or has the mark and no tag. If so, its peer
 * is not merged for a while.
 */
bool vsr_gro_was_recut(const struct vsr_packet *pkt);
bool vsr_gro_is_paused(const struct net *net, const struct vsr_tuple *tuple);

/* Makes a plain burst of a merged or deferred one, which a gateway has received and passes on. */
int vsr_erase_gro_count(struct vsr_packet *pkt);

#endif

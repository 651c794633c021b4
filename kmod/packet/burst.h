/* SPDX-License-Identifier: GPL-2.0 */
/* Cuts what TCP sends in one piece into wire segments, and sends those on. */
#ifndef _VSR_BURST_H
#define _VSR_BURST_H

#include "proto/tag.h"
#include "route.h"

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

#endif

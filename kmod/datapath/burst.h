/* SPDX-License-Identifier: GPL-2.0 */
/* Cuts what TCP sends in one piece into wire segments, and sends those on. */
#ifndef _VSR_BURST_H
#define _VSR_BURST_H

#include "hooks.h"
#include "proto/tag.h"

/*
 * Returns a list of segments of @size bytes, or an error. If one is enough,
 * that is @pkt->skb itself. With @freeze, the payload can no longer change.
 */
struct sk_buff *vsr_burst_cut(struct vsr_packet *pkt, unsigned int size, bool freeze);

/* Writes each segment's tag, @position bytes into its options. Returns how many. */
unsigned int vsr_burst_tag(struct sk_buff *segments, const struct vsr_keys *keys,
			   struct vsr_range range, unsigned int size, unsigned int position);

/* Sends all @segments but the one at @skip_seq, if given. Returns the verdict on @pkt. */
unsigned int vsr_burst_send(struct vsr_packet *pkt, struct sk_buff *segments, const u32 *skip_seq);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The mark on a packet whose tag is the sum of several. */
#ifndef _VSR_SUM_H
#define _VSR_SUM_H

#include "packet.h"

/*
 * An ingress shaper or NFQUEUE may cut a merged packet again, and each piece then has
 * the tag of the whole. So the idle urgent pointer says how many tags were added.
 */
#define VSR_SUM_MARK 0x5600
#define VSR_SUM_COUNT_MASK 0xff

static inline __be16 vsr_sum_mark(unsigned int segments)
{
	return htons(VSR_SUM_MARK | (segments & VSR_SUM_COUNT_MASK));
}

static inline bool vsr_sum_has_mark(const struct vsr_packet *pkt)
{
	return (ntohs(vsr_tcp_header(pkt)->urg_ptr) & ~VSR_SUM_COUNT_MASK) == VSR_SUM_MARK &&
	       !(pkt->flags & TCPHDR_URG);
}

/*
 * Whether @pkt is a piece of a merged packet, or has the mark and no tag. If so, its peer
 * is not merged for a while.
 */
bool vsr_sum_was_cut(const struct vsr_packet *pkt);
bool vsr_sum_is_paused(const struct net *net, const struct vsr_tuple *tuple);

/* Makes a plain burst of a merged or deferred one, which a gateway has received and passes on. */
int vsr_sum_erase(struct vsr_packet *pkt);

#endif

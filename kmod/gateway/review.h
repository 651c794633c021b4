/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a transit is followed, and on what terms. All hold its lock, under RCU. */
#ifndef _VSR_GATEWAY_REVIEW_H
#define _VSR_GATEWAY_REVIEW_H

#include "transit.h"

/* Brings it in line with the settings, the rules and its peer's conduct. */
void vsr_review(struct vsr_transit *transit);

/* Its course has been started. */
void vsr_follow(struct vsr_transit *transit);

/* Some of its packets go round the gateway. It is forwarded plainly, until all pass again. */
void vsr_lose_sight(struct vsr_transit *transit, bool certain);

/* Reviews it if the config has changed. Returns false if @pkt must pass as it is. */
static inline bool vsr_review_for(struct vsr_transit *transit, const struct vsr_packet *pkt)
{
	struct vsr_view view = vsr_view(transit->flow.vn);

	if (unlikely(vsr_packet_is_renumbered(pkt)) && !transit->alone) {
		transit->alone = true;
		vsr_lose_sight(transit, false);
	}
	/* Hosts ignore a segment without an ACK. */
	if (transit->alone || (pkt->flags & (TCPHDR_ACK | TCPHDR_RST)) != TCPHDR_ACK)
		return false;
	if (unlikely(vsr_view_stamp(&view) != transit->flow.stamp))
		vsr_review(transit);
	return true;
}

#endif

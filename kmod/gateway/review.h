/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a transit is followed, and on what terms. All hold its lock, under RCU. */
#ifndef _VSR_GATEWAY_REVIEW_H
#define _VSR_GATEWAY_REVIEW_H

#include "transit.h"

/* Brings it in line with the settings, the rules and its peer's conduct. */
void vsr_review(struct vsr_transit *transit);

/* The same for each packet, if only the first two can have changed. */
static inline void vsr_review_config(struct vsr_transit *transit)
{
	struct vsr_view view = vsr_view(transit->flow.vn);

	if (unlikely(vsr_view_stamp(&view) != transit->flow.stamp))
		vsr_review(transit);
}

/* Its course has been started. */
void vsr_follow(struct vsr_transit *transit);

/* Some of its packets go round the gateway. It is forwarded plainly, until all pass again. */
void vsr_lose_sight(struct vsr_transit *transit, bool certain);

/* Returns whether @pkt must pass as it is, like all after it. */
static inline bool vsr_is_left_alone(struct vsr_transit *transit, const struct vsr_packet *pkt)
{
	if (unlikely(vsr_packet_is_renumbered(pkt)) && !transit->alone) {
		transit->alone = true;
		vsr_lose_sight(transit, false);
	}
	return transit->alone;
}

#endif

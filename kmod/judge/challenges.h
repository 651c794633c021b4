/* SPDX-License-Identifier: GPL-2.0 */
/* Challenges a legacy peer, and raises its cap as it answers. All hold the flow's lock. */
#ifndef _VSR_CHALLENGES_H
#define _VSR_CHALLENGES_H

#include "packet/packet.h"
#include "packet/window.h"
#include "state/flow.h"

/* Draws the place of the first. */
void vsr_challenges_start(struct vsr_flow *flow);

/* Counts a burst of new data down. Returns true if this @copy should follow it. */
bool vsr_challenges_send(struct vsr_flow *flow, struct vsr_packet *pkt,
			 const struct vsr_sending *sending, const struct vsr_data *oldest,
			 struct vsr_data *copy);

/* Returns whether @pkt reported a copy, or may have. TCP sent none, and must not see that. */
bool vsr_challenges_receive(struct vsr_flow *flow, struct vsr_packet *pkt, u32 ack,
			    const struct vsr_sending *sending);

/* The peer has shown that it gets this @flight of bytes in a round trip. */
void vsr_earn(struct vsr_flow *flow, u32 flight);

#endif

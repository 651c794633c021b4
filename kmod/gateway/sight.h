/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a gateway sees both directions of a transit. All hold its lock. */
#ifndef _VSR_GATEWAY_SIGHT_H
#define _VSR_GATEWAY_SIGHT_H

#include "packet/forge.h"
#include "transit.h"

/* The peer's @pkt does not fit what has passed. May set a @bare segment to send to the host. */
void vsr_doubt(struct vsr_transit *transit, const struct vsr_packet *pkt, struct vsr_bare *bare);

/* For each end's ACKs while the transit is not followed. The second may take it up again. */
void vsr_watch_peer(struct vsr_transit *transit, struct vsr_packet *pkt, struct vsr_bare *bare);
void vsr_watch_host(struct vsr_transit *transit, struct vsr_packet *pkt);

#endif

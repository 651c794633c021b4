/* SPDX-License-Identifier: GPL-2.0 */
/* Holds packets for a transit. All hold its lock, under RCU. */
#ifndef _VSR_GATEWAY_CUSTODY_H
#define _VSR_GATEWAY_CUSTODY_H

#include "transit.h"

/*
 * A gateway cannot take back what the host's TCP does about a loss. So it keeps what it
 * withholds, and repairs the hole itself, while the host sees no report of it.
 */

/* Keeps a copy of the host's @pkt, if that @opens a hole or the peer may throw it away. */
void vsr_custody_keep(struct vsr_transit *transit, struct vsr_packet *pkt, bool opens);

/* The host has sent the hole again, and so knows of it. */
void vsr_custody_release(struct vsr_transit *transit);

/* Adds the segments to send again after that @ack, and lets go of what is no longer needed. */
void vsr_custody_repair(struct vsr_transit *transit, enum vsr_resend what, u32 ack,
			struct sk_buff_head *repairs);

/* Makes the repair due in that time, unless the peer reports the hole first. */
void vsr_custody_repair_in(struct vsr_transit *transit, u32 wait_us);

static inline bool vsr_custody_has_hole(const struct vsr_transit *transit)
{
	return transit->custody && !skb_queue_empty(&transit->custody->bursts);
}

/* Whether the repair would have the timestamp of the original, so that no echo tells them apart. */
static inline bool vsr_custody_is_undated(const struct vsr_custody *custody)
{
	return custody->tsval && custody->tsval == custody->first_tsval;
}

/* Keeps the peer's @ack for that time, in place of any other. With no @ack, keeps none. */
void vsr_custody_update_in(struct vsr_transit *transit, const struct vsr_packet *ack, u64 wait_ns);

/*
 * For the work: adds the repairs that are due, and returns the update if that is. Then it
 * either queues the work again, or takes the custody from its transit, for the caller to free.
 */
struct sk_buff *vsr_custody_attend(struct vsr_custody *custody, struct sk_buff_head *repairs);
void vsr_custody_free(struct vsr_custody *custody);

#endif

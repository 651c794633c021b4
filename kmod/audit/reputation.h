/* SPDX-License-Identifier: GPL-2.0 */
/* What a peer's conduct so far means for how often it is tested. */
#ifndef _VSR_REPUTATION_H
#define _VSR_REPUTATION_H

#include <linux/types.h>

enum vsr_audit_event {
	VSR_CHALLENGE_ANSWERED,		/* a challenge */
	VSR_CHALLENGE_MISSED,		/* a challenge, while it owned up to no loss */
	VSR_CHALLENGE_MISSED_IN_LOSS,
	VSR_CHALLENGE_ABANDONED,		/* it left before it claimed the burst, or answered */
	VSR_HOLE_PASSED,		/* a hole, without claiming it */
	VSR_DUPACK_WITHOUT_RTX,		/* it reported a gap, which then closed with no repair */
	VSR_EARLY_ACK,		/* it acknowledged the repair of a hole too soon */
	VSR_UNDO_ASKED,		/* it called a repair needless */
	VSR_UNDO_ASKED_EARLY,	/* the same, before the repair can have arrived */
	VSR_UNDO_FORGED,		/* it said so of a hole */
};

/* An early undo weighs 1. */
#define VSR_UNDO_WEIGHT 8

/* Kept for a connection, and for an address across its connections. Zero to start. */
struct vsr_reputation {
	u8 suspicion;		/* its misses, by weight */
	u8 streak;		/* answers in a row */
	u8 passes;		/* holes, since the last long streak */
	u8 dupacks_without_rtx;		/* since the last hole */
	u8 undos;		/* likewise */
	bool unanswered;	/* the last challenge */
	bool forged;		/* at the last hole */
};

void vsr_reputation_update(struct vsr_reputation *reputation, enum vsr_audit_event event);

/* What a new connection takes over from its address. */
struct vsr_reputation vsr_reputation_inherit(const struct vsr_reputation *address, bool probation);

/* Whether the misses call for a hole. */
bool vsr_reputation_is_suspect(const struct vsr_reputation *reputation);

/* Whether a duplicate ACK from this peer says too little to repair a hole on. */
bool vsr_reputation_distrusts_dupacks(const struct vsr_reputation *reputation);

/* The next hole falls within this many bytes. */
u32 vsr_hole_gap(unsigned int passes, bool probation);

/* The mean distance between challenges, in bytes. */
u32 vsr_challenge_gap(const struct vsr_reputation *reputation);

/* The same at least, with @flight bytes out for each round trip of @rtt_us. */
u32 vsr_challenge_gap_at_speed(u32 flight, u32 rtt_us);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* What a peer's conduct so far means for how often it is tested. */
#ifndef _VSR_STANDING_H
#define _VSR_STANDING_H

#include <linux/types.h>

enum vsr_finding {
	VSR_ANSWERED,		/* a challenge */
	VSR_MISSED,		/* a challenge, while it owned up to no loss */
	VSR_MISSED_AMID_LOSS,
	VSR_ABANDONED,		/* it left before it claimed the burst, or answered */
	VSR_PASSED,		/* a hole, without claiming it */
	VSR_WAVERED,		/* it reported a gap, which then closed with no repair */
	VSR_JUMPED,		/* it acknowledged the repair of a hole too soon */
	VSR_UNDID,		/* it called a repair needless */
	VSR_UNDID_EARLY,	/* the same, before the repair can have arrived */
	VSR_FORGED,		/* it said so of a hole */
};

/* An early undo weighs 1. */
#define VSR_UNDO_WEIGHT 8

/* Kept for a connection, and for an address across its connections. Zero to start. */
struct vsr_standing {
	u8 suspicion;		/* its misses, by weight */
	u8 streak;		/* answers in a row */
	u8 passes;		/* holes, since the last long streak */
	u8 wavers;		/* since the last hole */
	u8 undos;		/* likewise */
	bool unanswered;	/* the last challenge */
	bool forged;		/* at the last hole */
};

void vsr_standing_note(struct vsr_standing *standing, enum vsr_finding finding);

/* What a new connection takes over from its address. */
struct vsr_standing vsr_standing_inherit(const struct vsr_standing *address, bool probation);

/* Whether the misses call for a hole. */
bool vsr_standing_is_suspect(const struct vsr_standing *standing);

/* Whether a duplicate ACK from this peer says too little to repair a hole on. */
bool vsr_standing_wavers(const struct vsr_standing *standing);

/* The next hole falls within this many bytes. */
u32 vsr_hole_gap(unsigned int passes, bool probation);

/* The mean distance between challenges, in bytes. */
u32 vsr_challenge_gap(const struct vsr_standing *standing);

/* The same at least, with @flight bytes out for each round trip of @rtt_us. */
u32 vsr_challenge_gap_at_speed(u32 flight, u32 rtt_us);

#endif

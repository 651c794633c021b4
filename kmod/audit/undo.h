/* SPDX-License-Identifier: GPL-2.0 */
/* How far a peer is believed when it says that a retransmission was needless. */
#ifndef _VSR_UNDO_H
#define _VSR_UNDO_H

#include <linux/kernel.h>
#include <linux/math64.h>

#include "reputation.h"

/* How far a peer is believed when it says that a retransmission was needless. */

/*
 * TCP undoes a window reduction for an old timestamp echo or a D-SACK, and no proof
 * covers either. But a hole tests both: only one copy of its bytes ever leaves. So a
 * peer that undoes more than once is given holes, and believed while it passes them.
 *
 * An undo is large if much of the window was retransmitted. Only those let a forger
 * overload its path. It is early if the data was acknowledged before its retransmission
 * can have arrived, which a forger can arrange, but only with more pains.
 */

struct vsr_undo {
	u32 recovery;		/* names the last recovery that the peer asked about */
	u32 rtx_recovery;	/* names the last that retransmitted */
	u32 resent_us;		/* when it began to */
	u8 large, small, early;	/* undos that it may still have */
	u8 refusals;
	u8 passes;
	u8 granted;		/* for that recovery */
	bool asked : 1;		/* about any */
	bool doubted : 1;	/* it has had the one undo that calls for no test */
	bool timing : 1;	/* its first retransmission is not acknowledged yet */
	bool was_early : 1;
	bool test_due : 1;
	bool forged : 1;
};

void vsr_undo_init(struct vsr_undo *undo, const struct vsr_reputation *address);

void vsr_undo_retransmit(struct vsr_undo *undo, u32 recovery, u32 now_us);

/* The first byte that was retransmitted is acknowledged. Call it if @undo->timing. */
void vsr_undo_acked(struct vsr_undo *undo, u32 now_us, u32 min_rtt_us);

static inline bool vsr_undo_is_new(const struct vsr_undo *undo, u32 recovery)
{
	return !undo->asked || recovery != undo->recovery;
}

/* The peer asks for an undo. Returns true, once for each recovery, if it must be denied. */
bool vsr_undo_deny(struct vsr_undo *undo, u32 recovery, bool large);

/* The repair of a hole was acknowledged, or called needless. */
void vsr_undo_passed(struct vsr_undo *undo);
void vsr_undo_forged(struct vsr_undo *undo);

/* The budget of duplicate ACKs, which TCP without SACK takes for delivered segments. */

/*
 * Each true one answers a segment, and no more than a window of those arrives in a
 * round trip. So they are allowed at that rate. A window of them may come at once,
 * and that may be the larger one from before a reduction.
 */

#define VSR_DUPACK_UNIT 4096ULL

/* Zero to start. The debt is not a time, or one made at a small window would hold up a large. */
struct vsr_dupack_budget {
	u64 since_us;
	u32 debt;		/* VSR_DUPACK_UNIT for each that was believed */
} __packed;

/* Returns whether one more may be believed. The @window is in segments, as is the @earlier one. */
static inline bool vsr_dupack_is_plausible(struct vsr_dupack_budget *budget, u64 now_us,
					      u32 rtt_us, u32 window, u32 earlier)
{
	/* A longer pause pays any debt too, and could overflow the product. */
	u64 pause_us = min_t(u64, now_us - budget->since_us, 1U << 30);
	u64 paid = DIV_ROUND_UP_ULL(VSR_DUPACK_UNIT * pause_us * window, max(rtt_us, 1U));
	u64 debt = budget->debt - min_t(u64, paid, budget->debt) + VSR_DUPACK_UNIT;

	if (debt > VSR_DUPACK_UNIT * max(window, earlier))
		return false;
	*budget = (struct vsr_dupack_budget){ now_us, debt };
	return true;
}

#endif

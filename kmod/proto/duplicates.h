/* SPDX-License-Identifier: GPL-2.0 */
/* The budget of duplicate ACKs, which TCP without SACK takes for delivered segments. */
#ifndef _VSR_DUPLICATES_H
#define _VSR_DUPLICATES_H

#include <linux/kernel.h>
#include <linux/math64.h>

/*
 * Each true one answers a segment, and no more than a window of those arrives in a
 * round trip. So they are allowed at that rate. A window of them may come at once,
 * and that may be the larger one from before a reduction.
 */

#define VSR_DUPLICATE_UNIT 4096ULL

/* Zero to start. The debt is not a time, or one made at a small window would hold up a large. */
struct vsr_duplicates {
	u32 debt;		/* VSR_DUPLICATE_UNIT for each that was believed */
	u32 since_us;
};

/* Returns whether one more may be believed. The @window is in segments, as is the @earlier one. */
static inline bool vsr_duplicate_is_plausible(struct vsr_duplicates *budget, u32 now_us,
					      u32 rtt_us, u32 window, u32 earlier)
{
	u64 paid = DIV_ROUND_UP_ULL(VSR_DUPLICATE_UNIT * (now_us - budget->since_us) * window,
				    max(rtt_us, 1U));
	u64 debt = budget->debt - min_t(u64, paid, budget->debt) + VSR_DUPLICATE_UNIT;

	if (debt > VSR_DUPLICATE_UNIT * max(window, earlier))
		return false;
	*budget = (struct vsr_duplicates){ debt, now_us };
	return true;
}

#endif

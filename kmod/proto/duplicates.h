/* SPDX-License-Identifier: GPL-2.0 */
/* The budget of duplicate ACKs, which TCP without SACK takes for delivered segments. */
#ifndef _VSR_DUPLICATES_H
#define _VSR_DUPLICATES_H

#include <linux/kernel.h>

/*
 * Each true one answers a segment, and no more than a window of those arrives in a
 * round trip. So they are allowed at that rate. A window of them may come at once,
 * and that may be the larger one from before a reduction.
 */

/* Zero to start. */
struct vsr_duplicates {
	u64 paid_until_us;
};

/* Returns whether one more may be believed. The @window is in segments, as is the @earlier one. */
static inline bool vsr_duplicate_is_plausible(struct vsr_duplicates *budget, u64 now_us,
					      u32 rtt_us, u32 window, u32 earlier)
{
	u32 price_us = rtt_us / window;
	u64 paid_until_us = max(budget->paid_until_us, now_us) + price_us;

	if (paid_until_us - now_us > (u64)price_us * max(window, earlier))
		return false;
	budget->paid_until_us = paid_until_us;
	return true;
}

#endif

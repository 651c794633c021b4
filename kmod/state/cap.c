// SPDX-License-Identifier: GPL-2.0
/* Charges bytes against a cap's rate. */
#include <linux/math64.h>

#include "cap.h"

u64 vsr_cap_overdraw(struct vsr_cap *cap, u64 now_ns, u32 window, u32 rtt_us, u32 len)
{
	u64 rtt_ns = (u64)rtt_us * NSEC_PER_USEC;

	cap->paid_until_ns = max(cap->paid_until_ns, now_ns) + div_u64(len * rtt_ns, window);
	return max_t(s64, cap->paid_until_ns - now_ns - rtt_ns, 0);
}

/* A flight that only fills a queue gains no time, and so loses none. */
u32 vsr_cap_foretell(struct vsr_cap *cap, u64 now_ns, u32 window, u32 rtt_us, u32 len)
{
	u64 wait_ns = vsr_cap_overdraw(cap, now_ns, window, rtt_us, len);
	u32 ms;

	if (!wait_ns)
		return 0;
	cap->shadow_delay_us += div_u64(wait_ns, NSEC_PER_USEC);
	cap->paid_until_ns -= wait_ns;
	/* Less than a round trip is within this model's error. */
	if (cap->shadow_delay_us < rtt_us)
		return 0;
	ms = cap->shadow_delay_us / USEC_PER_MSEC;
	cap->shadow_delay_us %= USEC_PER_MSEC;
	return ms;
}

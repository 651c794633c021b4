/* SPDX-License-Identifier: GPL-2.0 */
/* TCP's 32-bit sequence numbers, and the 64-bit stream offsets that they stand for. */
#ifndef _VSR_SEQUENCE_H
#define _VSR_SEQUENCE_H

#include <linux/types.h>

/* [start, end) */
struct vsr_range {
	s64 start, end;
};

struct vsr_seq_range {
	u32 start, end;
};

static inline bool vsr_before(u32 a, u32 b)
{
	return (s32)(a - b) < 0;
}

static inline bool vsr_overlap(struct vsr_seq_range a, struct vsr_seq_range b)
{
	return vsr_before(a.start, b.end) && vsr_before(b.start, a.end);
}

static inline u32 vsr_seq(u32 isn, s64 offset)
{
	return isn + 1 + (u32)offset;
}

/* Of all the offsets that @seq can mean, the one nearest to @near. It may be negative. */
static inline s64 vsr_offset(u32 isn, u32 seq, s64 near)
{
	return near + (s32)(seq - vsr_seq(isn, near));
}

#endif

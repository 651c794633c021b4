/* SPDX-License-Identifier: GPL-2.0 */
/* The test of ECN: a congestion mark that the sender sets itself must be echoed. */
#ifndef _VSR_MARKS_H
#define _VSR_MARKS_H

#include "sequence.h"

/*
 * The echo is kept from TCP, and ended by a CWR, so the test slows nobody. Paths also
 * wipe marks, so silence is no lie. The connection only stops using ECN, and gets losses.
 *
 * With Accurate ECN the echo is a step in the ACE field, a count of marked segments.
 * So one segment is marked, and our own marks are taken off its counts from then on.
 */

#define VSR_ACE_INITIAL	5
#define VSR_ACE_MASK	7

enum vsr_marks_state {
	VSR_MARKS_IDLE,
	VSR_MARKS_SET,		/* on the burst in @range */
	VSR_MARKS_ECHOED,
	VSR_MARKS_CLEARING,	/* the burst in @range had CWR */
	VSR_MARKS_HIDDEN,	/* for good */
};

/* Zero to start. */
struct vsr_marks {
	struct vsr_seq_range range;
	u32 countdown;		/* bytes to the next mark; 0 if not drawn yet */
	u32 own_bytes;		/* of the segments in @own; it wraps as the peer's count does */
	u16 retransmits;	/* TCP's count, when the mark left */
	u8 state;
	u8 silences : 2;	/* in a row */
	u8 tested : 1;
	u8 own : 3;		/* marks of ours in the peer's ACE field */
};

enum vsr_marks_action {
	VSR_MARKS_LEAVE,
	VSR_MARKS_ADD_CE,
	VSR_MARKS_ADD_CWR,
};

static inline bool vsr_marks_need_draw(const struct vsr_marks *marks)
{
	return marks->state == VSR_MARKS_IDLE && !marks->countdown;
}

static inline bool vsr_marks_under_way(const struct vsr_marks *marks)
{
	return marks->state != VSR_MARKS_IDLE && marks->state != VSR_MARKS_HIDDEN;
}

void vsr_marks_draw(struct vsr_marks *marks, u32 random);

/* Notes a @burst of new data with ECT. TCP is @calm if it is answering no congestion. */
enum vsr_marks_action vsr_marks_send(struct vsr_marks *marks, struct vsr_seq_range burst,
				     bool has_cwr, bool calm, u16 retransmits);

/*
 * Notes an ACK. Returns whether its @ece may be only the echo of our own mark. A peer
 * that echoes marks @one_by_one, as for DCTCP, needs no CWR.
 */
bool vsr_marks_receive(struct vsr_marks *marks, u32 ack, bool ece, u16 retransmits,
		       bool one_by_one);

/* The same as vsr_marks_send(), with Accurate ECN. Returns whether to mark the first segment. */
bool vsr_marks_send_counted(struct vsr_marks *marks, struct vsr_seq_range burst, u32 size,
			    bool calm, u16 retransmits);

/* The peer's @ace without our own marks. */
static inline u8 vsr_marks_real(const struct vsr_marks *marks, u8 ace)
{
	return (ace - marks->own) & VSR_ACE_MASK;
}

/* Notes an ACK with Accurate ECN, whose count of real marks may have @stepped. */
void vsr_marks_receive_count(struct vsr_marks *marks, u32 ack, bool stepped, u16 retransmits);

#endif

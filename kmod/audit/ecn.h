/* SPDX-License-Identifier: GPL-2.0 */
/* The test of ECN: a congestion mark that the sender sets itself must be echoed. */
#ifndef _VSR_ECN_H
#define _VSR_ECN_H

#include "../proto/sequence.h"

/*
 * The echo is kept from TCP, and ended by a CWR, so the test slows nobody. Paths also
 * wipe marks, so silence is no lie. The connection only stops using ECN, and gets losses.
 *
 * With Accurate ECN the echo is a step in the ACE field, a count of marked segments.
 * So one segment is marked, and our own marks are taken off its counts from then on.
 */

#define VSR_ACE_INITIAL	5
#define VSR_ACE_MASK	7

enum vsr_ecn_state {
	VSR_ECN_IDLE,
	VSR_ECN_SET,		/* on the burst in @range */
	VSR_ECN_ECHOED,
	VSR_ECN_CLEARING,	/* the burst in @range had CWR */
	VSR_ECN_HIDDEN,	/* for good */
};

/* Zero to start. */
struct vsr_ecn_test {
	struct vsr_seq_range range;
	u32 countdown;		/* bytes to the next mark; 0 if not drawn yet */
	u32 own_bytes;		/* of the segments in @own; it wraps as the peer's count does */
	u16 retransmits;	/* TCP's count, when the mark left */
	u8 state;
	u8 silences : 2;	/* in a row */
	u8 tested : 1;
	u8 own : 3;		/* marks of ours in the peer's ACE field */
};

enum vsr_ecn_action {
	VSR_ECN_LEAVE,
	VSR_ECN_ADD_CE,
	VSR_ECN_ADD_CWR,
	VSR_ECN_CLEAR_ECT,
};

static inline bool vsr_ecn_needs_draw(const struct vsr_ecn_test *ecn_test)
{
	return ecn_test->state == VSR_ECN_IDLE && !ecn_test->countdown;
}

static inline bool vsr_ecn_is_running(const struct vsr_ecn_test *ecn_test)
{
	return ecn_test->state != VSR_ECN_IDLE && ecn_test->state != VSR_ECN_HIDDEN;
}

void vsr_ecn_draw(struct vsr_ecn_test *ecn_test, u32 random);

/* Notes a @burst of new data with ECT. TCP is @ca_open if it is answering no congestion. */
enum vsr_ecn_action vsr_ecn_note_burst(struct vsr_ecn_test *ecn_test, struct vsr_seq_range burst,
				     bool has_cwr, bool ca_open, u16 retransmits);

/*
 * Notes an ACK. Returns whether its @ece may be only the echo of our own mark. A peer
 * that echoes marks @one_by_one, as for DCTCP, needs no CWR.
 */
bool vsr_ecn_note_ack(struct vsr_ecn_test *ecn_test, u32 ack, bool ece, u16 retransmits,
		       bool one_by_one);

/* The same as vsr_ecn_note_burst(), with Accurate ECN. Returns whether to mark the first segment. */
bool vsr_accecn_note_burst(struct vsr_ecn_test *ecn_test, struct vsr_seq_range burst, u32 size,
			    bool ca_open, u16 retransmits);

/* The peer's @ace without our own marks. */
static inline u8 vsr_accecn_real_count(const struct vsr_ecn_test *ecn_test, u8 ace)
{
	return (ace - ecn_test->own) & VSR_ACE_MASK;
}

/* Notes an ACK with Accurate ECN, whose count of real marks may have @stepped. */
void vsr_accecn_note_ack(struct vsr_ecn_test *ecn_test, u32 ack, bool stepped, u16 retransmits);

#endif

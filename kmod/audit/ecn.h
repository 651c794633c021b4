/* SPDX-License-Identifier: GPL-2.0 */
/* The ECN test: the peer must echo a CE mark that the sender sets itself, on one segment. */
#ifndef _VSR_ECN_H
#define _VSR_ECN_H

#include "../proto/sequence.h"

/*
 * The ECE is hidden from TCP and ended by a CWR, so the test slows nobody. Paths also clear CE, so
 * a missing echo convicts nobody: the connection just stops sending ECT.
 *
 * Some paths drop CE. So until an echo has come, the mark is on a spare copy of the segment. A liar
 * could tell such a mark from a queue's, so later ones are on the segment itself.
 *
 * With Accurate ECN the echo is an increment of the ACE field, which counts CE-marked segments.
 * Our marks are subtracted from the peer's counters from then on.
 */

#define VSR_ACE_INITIAL	5
#define VSR_ACE_MASK	7

enum vsr_ecn_state {
	VSR_ECN_IDLE,
	VSR_ECN_SET,		/* the segment in @range had CE */
	VSR_ECN_ECHOED,
	VSR_ECN_CLEARING,	/* the burst at @cwr_seq had CWR */
	VSR_ECN_HIDDEN,		/* the peer does not echo; final */
};

/* Zero to start. */
struct vsr_ecn_test {
	struct vsr_seq_range range;
	union {
		u32 countdown;	/* while idle: bytes to the next CE mark; 0 if not drawn yet */
		u32 cwr_seq;
	};
	u32 own_bytes;		/* in the segments of @own; wraps like the peer's counter */
	u16 retransmits;	/* total_retrans when the CE mark was sent */
	u8 state;
	u8 silences : 2;	/* CE marks in a row that had no echo */
	u8 echoes : 2;		/* since a marked segment was last lost; at most 2 */
	u8 own : 3;		/* our CE marks, as counted in the peer's ACE field */
};

enum vsr_ecn_action {
	VSR_ECN_LEAVE,
	VSR_ECN_MARK_COPY,	/* send a copy of the first segment ahead, with CE */
	VSR_ECN_MARK_FIRST,	/* set CE on the first segment */
	VSR_ECN_ADD_CWR,
	VSR_ECN_CLEAR_ECT,
};

static inline bool vsr_ecn_needs_draw(const struct vsr_ecn_test *ecn)
{
	return ecn->state == VSR_ECN_IDLE && !ecn->countdown;
}

static inline bool vsr_ecn_is_running(const struct vsr_ecn_test *ecn)
{
	return ecn->state != VSR_ECN_IDLE && ecn->state != VSR_ECN_HIDDEN;
}

void vsr_ecn_draw(struct vsr_ecn_test *ecn, u32 random);

/* Notes a @burst of new data with ECT, in segments of @size. @may_mark is false at a bad time. */
enum vsr_ecn_action vsr_ecn_note_burst(struct vsr_ecn_test *ecn, struct vsr_seq_range burst,
				       u32 size, bool has_cwr, bool may_mark, u16 retransmits);

/* An ACK, as the ECN test sees it. */
struct vsr_ecn_ack {
	u32 ack;
	u16 retransmits;
	bool echo;		/* ECE, or with Accurate ECN a count that differs from TCP's */
	bool overtook;		/* the marked segment may have come ahead of those before it */
	bool accurate;
};

/* Returns whether the ACK's ECE flag may be only the echo of our own CE mark. */
bool vsr_ecn_note_ack(struct vsr_ecn_test *ecn, const struct vsr_ecn_ack *in);

/* The peer's @ace without our own CE marks. */
static inline u8 vsr_accecn_real_count(const struct vsr_ecn_test *ecn, u8 ace)
{
	return (ace - ecn->own) & VSR_ACE_MASK;
}

#endif

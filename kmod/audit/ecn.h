/* SPDX-License-Identifier: GPL-2.0 */
/* The ECN test: the peer must echo a CE mark that the sender sets itself. */
#ifndef _VSR_ECN_H
#define _VSR_ECN_H

#include "../proto/sequence.h"

/*
 * The ECE is hidden from TCP and ended by a CWR, so the test slows nobody. Paths also clear CE, so
 * a missing echo convicts nobody: the connection just stops sending ECT.
 *
 * With Accurate ECN the echo is an increment of the ACE field, which counts CE-marked segments. So
 * one segment is marked, and our marks are subtracted from the peer's counters from then on.
 */

#define VSR_ACE_INITIAL	5
#define VSR_ACE_MASK	7

enum vsr_ecn_state {
	VSR_ECN_IDLE,
	VSR_ECN_SET,		/* the burst in @range had CE */
	VSR_ECN_ECHOED,
	VSR_ECN_CLEARING,	/* the burst in @range had CWR */
	VSR_ECN_HIDDEN,		/* the peer does not echo; final */
};

/* Zero to start. */
struct vsr_ecn_test {
	struct vsr_seq_range range;
	u32 countdown;		/* bytes to the next CE mark; 0 if not drawn yet */
	u32 own_bytes;		/* in the segments of @own; wraps like the peer's counter */
	u16 retransmits;	/* total_retrans when the CE mark was sent */
	u8 state;
	u8 silences : 2;	/* CE marks in a row that had no echo */
	u8 tested : 1;
	u8 own : 3;		/* our CE marks, as counted in the peer's ACE field */
};

enum vsr_ecn_action {
	VSR_ECN_LEAVE,
	VSR_ECN_ADD_CE,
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

/* Notes a @burst of new data with ECT. @ca_open is as in struct vsr_tcp_state. */
enum vsr_ecn_action vsr_ecn_note_burst(struct vsr_ecn_test *ecn, struct vsr_seq_range burst,
				       bool has_cwr, bool ca_open, u16 retransmits);

/*
 * Notes an ACK. Returns whether its @ece may be only the echo of our own CE mark. A peer that
 * echoes marks @one_by_one, as in DCTCP, needs no CWR.
 */
bool vsr_ecn_note_ack(struct vsr_ecn_test *ecn, u32 ack, bool ece, u16 retransmits,
		      bool one_by_one);

/* vsr_ecn_note_burst() for Accurate ECN. Returns whether to set CE on the first segment. */
bool vsr_accecn_note_burst(struct vsr_ecn_test *ecn, struct vsr_seq_range burst, u32 size,
			   bool ca_open, u16 retransmits);

/* The peer's @ace without our own CE marks. */
static inline u8 vsr_accecn_real_count(const struct vsr_ecn_test *ecn, u8 ace)
{
	return (ace - ecn->own) & VSR_ACE_MASK;
}

/* Notes an ACK with Accurate ECN. @stepped: vsr_accecn_real_count() differs from TCP's count. */
void vsr_accecn_note_ack(struct vsr_ecn_test *ecn, u32 ack, bool stepped, u16 retransmits);

#endif

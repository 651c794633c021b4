/* SPDX-License-Identifier: GPL-2.0 */
/* The audit's events, and the reputation built from them, which sets how often a peer is tested. */
#ifndef _VSR_REPUTATION_H
#define _VSR_REPUTATION_H

#include <linux/types.h>

/* X(constant, name in traces). Those up to UNDO_FORGED change a reputation. */
#define VSR_AUDIT_EVENTS(X)									\
	X(CHALLENGE_ANSWERED, "challenge_answered")						\
	X(CHALLENGE_MISSED, "challenge_missed")		/* while the peer reported no loss */	\
	X(CHALLENGE_MISSED_IN_LOSS, "challenge_missed_in_loss")					\
	X(CHALLENGE_ABANDONED, "challenge_abandoned")	/* closed before the burst's ACK */	\
	X(HOLE_PASSED, "hole_passed")								\
	X(DUPACK_WITHOUT_RTX, "dupack_without_rtx")	/* gap closed with no retransmit */	\
	X(EARLY_ACK, "early_ack")			/* of a hole's retransmission */	\
	X(UNDO_ASKED, "undo_asked")			/* a recovery is called spurious */	\
	X(UNDO_ASKED_EARLY, "undo_asked_early")		/* and was ACKed within an RTT */	\
	X(UNDO_FORGED, "undo_forged")								\
	X(UNDO_DENIED, "undo_denied")								\
	X(PROBATION, "probation")								\
	X(CHALLENGE_SENT, "challenge_sent")							\
	X(HOLE_OPENED, "hole_opened")								\
	X(HOLE_REPORTED, "hole_reported")							\
	X(HOLE_VOID, "hole_void")			/* no dupack or SACK came */		\
	X(HOLE_CALLED_SPURIOUS, "hole_called_spurious")						\
	X(CE_SENT, "ce_sent")									\
	X(CE_ECHOED, "ce_echoed")								\
	X(CE_HIDDEN, "ce_hidden")

#define VSR_AUDIT_EVENT_CONSTANT(constant, name) VSR_##constant,

enum vsr_audit_event { VSR_AUDIT_EVENTS(VSR_AUDIT_EVENT_CONSTANT) __VSR_AUDIT_EVENT_COUNT };

/* What an undo adds to @undos below. An early one adds 1. */
#define VSR_UNDO_WEIGHT 8

/* Kept for a connection, and for an address across its connections. Zero to start. */
struct vsr_reputation {
	u8 suspicion;		/* missed challenges, by weight */
	u8 streak;		/* answers in a row */
	u8 passes;		/* holes passed since the last long streak */
	u8 dupacks_without_rtx;	/* since the last hole */
	u8 undos;		/* likewise */
	bool unanswered;	/* the last challenge was missed */
	bool forged;		/* the last hole exposed a forged undo */
};

void vsr_reputation_update(struct vsr_reputation *reputation, enum vsr_audit_event event);

struct vsr_reputation vsr_reputation_inherit(const struct vsr_reputation *address, bool probation);

/* Whether the peer has missed enough challenges to be given a hole. */
bool vsr_reputation_is_suspect(const struct vsr_reputation *reputation);

/* Whether one dupack from this peer is too little reason to retransmit a hole. */
bool vsr_reputation_distrusts_dupacks(const struct vsr_reputation *reputation);

/* The next hole falls within this many bytes. */
u32 vsr_hole_gap(unsigned int passes, bool probation);

/* The mean distance between challenges, in bytes. */
u32 vsr_challenge_gap(const struct vsr_reputation *reputation);

/* A lower bound on that distance, with @flight bytes sent per @rtt_us. */
u32 vsr_challenge_gap_at_speed(u32 flight, u32 rtt_us);

#endif

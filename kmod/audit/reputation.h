/* SPDX-License-Identifier: GPL-2.0 */
/* The audit's events, and the reputation built from them, which decides who gets a hole. */
#ifndef _VSR_REPUTATION_H
#define _VSR_REPUTATION_H

#include <linux/types.h>

/* X(constant, name in traces). Those up to UNDO_FORGED change a reputation. */
#define VSR_AUDIT_EVENTS(X)									\
	X(CHALLENGE_ANSWERED, "challenge_answered")						\
	X(CHALLENGE_MISSED, "challenge_missed")		/* while the peer reported no loss */	\
	X(CHALLENGE_MISSED_IN_LOSS, "challenge_missed_in_loss")					\
	X(HOLE_PASSED, "hole_passed")								\
	X(DUPACK_WITHOUT_RTX, "dupack_without_rtx")	/* gap closed with no retransmit */	\
	X(EARLY_ACK, "early_ack")			/* of a hole's retransmission */	\
	X(UNDO_ASKED, "undo_asked")			/* a recovery is called spurious */	\
	X(UNDO_ASKED_EARLY, "undo_asked_early")		/* and was ACKed within an RTT */	\
	X(UNDO_FORGED, "undo_forged")								\
	X(UNDO_DENIED, "undo_denied")								\
	X(PROBATION, "probation")								\
	X(NO_CREDIT, "no_credit")			/* new data has to wait */		\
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
	u8 undos;		/* since the last hole */
	u8 dupacks_without_rtx : 2;	/* likewise */
	bool passed : 1;	/* a hole, since the last long streak */
	bool forged : 1;	/* the last hole exposed a forged undo */
};

void vsr_reputation_update(struct vsr_reputation *reputation, enum vsr_audit_event event);

/* Whether the peer has missed enough challenges to be given a hole. */
bool vsr_reputation_is_suspect(const struct vsr_reputation *reputation);

/* Whether one dupack from this peer is too little reason to retransmit a hole. */
bool vsr_reputation_distrusts_dupacks(const struct vsr_reputation *reputation);

#endif

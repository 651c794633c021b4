/* SPDX-License-Identifier: GPL-2.0 */
/* The receiving role: turns what TCP wants to claim into what can be proven. */
#ifndef _VSR_RECEIVER_H
#define _VSR_RECEIVER_H

#include "ledger.h"

struct vsr_receiver {
	u32 isn;
	u32 last_ack;		/* as it went on the wire */
	s64 fin;		/* the FIN's offset, or -1 */
	bool proof_due;		/* something has arrived that no proof has covered yet */
	struct vsr_ledger ledger;
};

void vsr_receiver_init(struct vsr_receiver *receiver, u32 isn);

static inline s64 vsr_receiver_offset(const struct vsr_receiver *receiver, u32 seq)
{
	return vsr_offset(receiver->isn, seq, receiver->ledger.acked);
}

/* Records an acceptable segment, with hash @segment->x and tag y. False if the ledger is full. */
bool vsr_receiver_record(struct vsr_receiver *receiver, struct vsr_range range, bool fin,
			 const struct vsr_proof *segment);

/* Whether TCP's @ack can be proven without lowering it. */
bool vsr_receiver_can_prove(struct vsr_receiver *receiver, u32 ack);

/*
 * Cuts TCP's @ack and the SACK blocks in @opts down to what can be proven and
 * fits in a pure ACK, sets @opts->proof, and returns the ACK to send.
 */
u32 vsr_receiver_claim(struct vsr_receiver *receiver, u32 ack, struct vsr_options *opts);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The sending role: what was sent, and which claims about it are true. */
#ifndef _VSR_SENDER_H
#define _VSR_SENDER_H

#include "option.h"
#include "tag.h"

struct vsr_sender {
	struct vsr_keys keys;
	s64 sent;			/* bytes */
	s64 proven;			/* bytes, cumulatively */
	u64 proven_y;			/* vsr_short_y() of the last good proof */
	struct vsr_seq_range proven_block[VSR_PROVEN_SACKS_MAX];	/* relative to @proven */
	struct vsr_elem first_mask;	/* f(0) */
	u8 proven_blocks;
	bool sent_fin;
	u32 isn;
};

/* What a segment claims: [0, ack) and the blocks, without any D-SACK or FIN. */
struct vsr_claim {
	s64 ack;
	unsigned int num_blocks;
	struct vsr_range block[VSR_SACKS_MAX];
};

/* The bits of a y, or of a tag, that every form of proof has. */
static inline u64 vsr_short_y(const struct vsr_elem *y)
{
	return le64_to_cpu(y->low) & ((1ULL << 8 * VSR_SHORT_Y_LEN) - 1);
}

/* @sender->keys must be set. */
void vsr_sender_init(struct vsr_sender *sender, u32 isn);

/* Notes a segment on its way out, and returns the offsets of its bytes. */
struct vsr_range vsr_sender_send(struct vsr_sender *sender, u32 seq, unsigned int len, bool fin);

/* Returns false if the segment is invalid. */
bool vsr_sender_read_claim(const struct vsr_sender *sender, struct vsr_claim *claim, u32 ack,
			   const struct vsr_options *opts);

/* Whether a block is so far from the window that a middlebox must have failed to renumber it. */
bool vsr_sender_has_foreign_block(const struct vsr_sender *sender, const struct vsr_options *opts);

/* Checks the proof in @opts. If it holds, advances @sender->proven to @claim. */
bool vsr_sender_check(struct vsr_sender *sender, const struct vsr_claim *claim,
		      const struct vsr_options *opts);

/* The claim that @sender->proven_y is for. */
void vsr_sender_last_claim(const struct vsr_sender *sender, struct vsr_claim *claim);

/* The ACK number to give TCP for a valid segment without a proof: no more than was proven. */
u32 vsr_sender_unproven_ack(const struct vsr_sender *sender, const struct vsr_claim *claim,
			    u32 ack);

static inline u32 vsr_sender_next_seq(const struct vsr_sender *sender)
{
	return vsr_seq(sender->isn, sender->sent + sender->sent_fin);
}

/* Whether nothing is left that the peer could lie about. */
static inline bool vsr_sender_finished(const struct vsr_sender *sender)
{
	return sender->sent_fin && sender->proven == sender->sent;
}

#endif

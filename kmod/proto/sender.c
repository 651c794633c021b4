// SPDX-License-Identifier: GPL-2.0
/* Validates the ranges that an ACK and its SACK blocks claim, and checks their proof. */
#include <linux/string.h>

#include "sender.h"

#define FOREIGN_DISTANCE (1024 * 1024)

void vsr_sender_init(struct vsr_sender *sender, u32 isn)
{
	union vsr_block first = { .nonce = sender->keys.nonce };

	vsr_prf(&first, 1);
	sender->first_mask = first.mask;
	sender->sent = 0;
	sender->proven = 0;
	sender->proven_y = 0;
	sender->proven_blocks = 0;
	sender->sent_fin = false;
	sender->isn = isn;
	memzero_explicit(&first, sizeof(first));
}

struct vsr_range vsr_sender_send(struct vsr_sender *sender, u32 seq, unsigned int len, bool fin)
{
	struct vsr_range range = { .start = vsr_offset(sender->isn, seq, sender->sent) };

	range.end = range.start + len;
	if (len || fin)
		sender->sent = max(sender->sent, range.end);
	sender->sent_fin |= fin;
	return range;
}

static bool is_dsack(const struct vsr_range *block, unsigned int count, s64 ack)
{
	return block[0].end <= ack ||
	       (count > 1 && block[0].start >= block[1].start && block[0].end <= block[1].end);
}

bool vsr_sender_read_claim(const struct vsr_sender *sender, struct vsr_claim *claim, u32 ack,
			   const struct vsr_options *opts)
{
	s64 cumulative = vsr_offset(sender->isn, ack, sender->proven);
	s64 next = sender->sent + sender->sent_fin;
	unsigned int i, j, first, count = opts->num_sacks;
	struct vsr_range block[VSR_SACKS_MAX];

	if (cumulative < 0 || cumulative > next)
		return false;
	for (i = 0; i < count; i++) {
		block[i].start = vsr_offset(sender->isn, opts->sack[i].start, sender->proven);
		block[i].end = vsr_offset(sender->isn, opts->sack[i].end, sender->proven);
		if (block[i].start >= block[i].end || block[i].end > next)
			return false;
	}

	claim->ack = min(cumulative, sender->sent);
	claim->num_blocks = 0;
	first = count && is_dsack(block, count, cumulative);
	for (i = first; i < count; i++) {
		/* Ranges that overlap would cancel each other's masks, and prove a hole. */
		if (block[i].start < cumulative)
			return false;
		for (j = first; j < i; j++)
			if (block[i].start < block[j].end && block[j].start < block[i].end)
				return false;
		claim->block[claim->num_blocks].start = block[i].start;
		claim->block[claim->num_blocks++].end = min(block[i].end, sender->sent);
	}
	return true;
}

bool vsr_sender_has_foreign_block(const struct vsr_sender *sender, const struct vsr_options *opts)
{
	unsigned int i;

	for (i = 0; i < opts->num_sacks; i++) {
		s64 start = vsr_offset(sender->isn, opts->sack[i].start, sender->proven);

		if (start < sender->proven - FOREIGN_DISTANCE ||
		    start > sender->sent + FOREIGN_DISTANCE)
			return true;
	}
	return false;
}

/* K*x + y + the masks at every edge, which is zero for a true proof. */
static void find_residue(struct vsr_elem *residue, const struct vsr_sender *sender,
			 const struct vsr_claim *claim, const struct vsr_proof *proof)
{
	union vsr_block edge[1 + 2 * VSR_SACKS_MAX];
	unsigned int i, count = 0;
	bool simd;

	edge[count++].offset = claim->ack;
	for (i = 0; i < claim->num_blocks; i++) {
		edge[count++].offset = claim->block[i].start;
		edge[count++].offset = claim->block[i].end;
	}
	for (i = 0; i < count; i++)
		edge[i].nonce = sender->keys.nonce;
	vsr_prf(edge, count);

	simd = vsr_simd_begin();
	vsr_mul(residue, &sender->keys.k, &proof->x, simd);
	vsr_simd_end(simd);

	vsr_add(residue, &proof->y);
	vsr_add(residue, &sender->first_mask);
	for (i = 0; i < count; i++)
		vsr_add(residue, &edge[i].mask);
	memzero_explicit(edge, count * sizeof(*edge));
}

static void accept_claim(struct vsr_sender *sender, const struct vsr_claim *claim,
			 const struct vsr_proof *proof)
{
	unsigned int i;

	sender->proven = claim->ack;
	sender->proven_y = vsr_short_y(&proof->y);
	for (i = 0; i < claim->num_blocks && i < VSR_PROVEN_SACKS_MAX; i++) {
		sender->proven_block[i].start = claim->block[i].start - claim->ack;
		sender->proven_block[i].end = claim->block[i].end - claim->ack;
	}
	sender->proven_blocks = i;
}

bool vsr_sender_check(struct vsr_sender *sender, const struct vsr_claim *claim,
		      const struct vsr_options *opts)
{
	struct vsr_elem residue;

	find_residue(&residue, sender, claim, &opts->proof);
	if (vsr_form_is_short(opts->form) ? vsr_short_y(&residue) : !vsr_is_zero(&residue))
		return false;
	if (claim->ack >= sender->proven)
		accept_claim(sender, claim, &opts->proof);
	return true;
}

void vsr_sender_last_claim(const struct vsr_sender *sender, struct vsr_claim *claim)
{
	unsigned int i;

	claim->ack = sender->proven;
	claim->num_blocks = sender->proven_blocks;
	for (i = 0; i < claim->num_blocks; i++) {
		claim->block[i].start = claim->ack + sender->proven_block[i].start;
		claim->block[i].end = claim->ack + sender->proven_block[i].end;
	}
}

u32 vsr_sender_unproven_ack(const struct vsr_sender *sender, const struct vsr_claim *claim,
			    u32 ack)
{
	return claim->ack > sender->proven ? vsr_seq(sender->isn, sender->proven) : ack;
}

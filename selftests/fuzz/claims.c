// SPDX-License-Identifier: GPL-2.0
/*
 * The claim check. Input: flags (FIN, short form, SIMD), ISN, GiB proven, bytes
 * in flight, a bit of the proof to flip, ACK, the number of blocks, their edges.
 */
#include "../unit/reference.h"
#include "input.h"

/* Near what is proven, or a multiple of 2^24 away from there. */
static u32 take_seq(struct input *input, const struct vsr_sender *sender)
{
	u32 far = take(input, 1) << 24;

	return vsr_seq(sender->isn, sender->proven) + far + (int16_t)take(input, 2);
}

static bool covers(const struct vsr_claim *claim, s64 offset)
{
	bool covered = offset < claim->ack;

	for (unsigned int i = 0; i < claim->num_blocks; i++) {
		if (offset < claim->block[i].start || offset >= claim->block[i].end)
			continue;
		/* A byte that is claimed twice would need no proof. */
		expect(!covered);
		covered = true;
	}
	return covered;
}

static void check(struct vsr_sender *sender, const struct vsr_claim *claim,
		  struct vsr_options *opts, unsigned int bit)
{
	struct vsr_proof proof = ref_proof(&sender->keys, claim, random_elem());
	s64 proven = sender->proven;

	/* Bits of y: a short y says nothing of the high ones. */
	bit %= vsr_form_is_short(opts->form) ? 48 : 80;
	opts->proof = proof;
	((u8 *)&opts->proof.y)[bit / 8] ^= 1 << bit % 8;
	expect(!vsr_sender_check(sender, claim, opts) && sender->proven == proven);

	opts->proof = proof;
	expect(vsr_sender_check(sender, claim, opts));
	expect(sender->proven == max(proven, claim->ack) && sender->proven <= sender->sent);
}

void fuzz(struct input *input)
{
	u32 flags = take(input, 1), ack, bit;
	struct vsr_options opts = { .form = flags & 2 ? VSR_FORM_SHORT_PROOF : VSR_FORM_PROOF };
	struct vsr_sender sender = { .keys = { 1, random_elem() } };
	struct vsr_claim claim, expected;
	bool valid;

	host.simd = flags & 4;
	vsr_sender_init(&sender, take(input, 4));
	sender.proven = (s64)take(input, 1) << 30;
	sender.sent = sender.proven;
	vsr_sender_send(&sender, vsr_sender_next_seq(&sender), take(input, 2), flags & 1);

	bit = take(input, 1);
	ack = take_seq(input, &sender);
	opts.num_sacks = take(input, 1) % (VSR_SACKS_MAX + 1);
	for (int i = 0; i < opts.num_sacks; i++) {
		opts.sack[i].start = take_seq(input, &sender);
		opts.sack[i].end = take_seq(input, &sender);
	}

	valid = vsr_sender_read_claim(&sender, &claim, ack, &opts);
	expect(valid == ref_read_claim(&sender, &expected, ack, &opts));
	if (!valid)
		return;
	expect(same_claim(&claim, &expected) && !covers(&claim, sender.sent));
	for (unsigned int i = 0; i < claim.num_blocks; i++)
		expect(covers(&claim, claim.block[i].start) ==
		       (claim.block[i].start < sender.sent));

	ack = vsr_sender_unproven_ack(&sender, &claim, ack);
	opts.num_sacks = 0;
	expect(ref_read_claim(&sender, &expected, ack, &opts) && expected.ack <= sender.proven);
	check(&sender, &claim, &opts, bit);
}

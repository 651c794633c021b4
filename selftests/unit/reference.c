// SPDX-License-Identifier: GPL-2.0
#include "reference.h"

#define BITS 80

union bytes {
	struct vsr_elem elem;
	u8 byte[VSR_ELEMENT_LEN];
};

struct vsr_elem random_elem(void)
{
	struct vsr_elem elem;

	random_bytes(&elem, sizeof(elem));
	return elem;
}

struct vsr_elem ref_add(struct vsr_elem a, struct vsr_elem b)
{
	union bytes sum = { a }, term = { b };

	for (int i = 0; i < VSR_ELEMENT_LEN; i++)
		sum.byte[i] ^= term.byte[i];
	return sum.elem;
}

static u8 coefficient(const union bytes *a, int power)
{
	return a->byte[power / 8] >> power % 8 & 1;
}

struct vsr_elem ref_mul(struct vsr_elem a, struct vsr_elem b)
{
	static const int modulus[] = { 0, 2, 4, 9, BITS };
	union bytes x = { a }, y = { b }, product = {};
	u8 term[2 * BITS] = {};

	for (int i = 0; i < BITS; i++)
		for (int j = 0; coefficient(&x, i) && j < BITS; j++)
			term[i + j] ^= coefficient(&y, j);
	for (int i = BITS - 1; i >= 0; i--)
		for (size_t j = 0; j < ARRAY_SIZE(modulus); j++)
			term[i + modulus[j]] ^= term[i + BITS];
	for (int i = 0; i < BITS; i++)
		product.byte[i / 8] |= term[i] << i % 8;
	return product.elem;
}

/* The power 2^80 - 2. */
struct vsr_elem ref_inverse(struct vsr_elem a)
{
	struct vsr_elem inverse = { .low = cpu_to_le64(1) };

	for (int i = 1; i < BITS; i++) {
		a = ref_mul(a, a);
		inverse = ref_mul(inverse, a);
	}
	return inverse;
}

struct vsr_elem ref_hash(u64 offset, const u8 *data, size_t len)
{
	union bytes hash = {};

	for (size_t i = 0; i < len; i++)
		hash.byte[(offset + i) % VSR_ELEMENT_LEN] ^= data[i];
	return hash.elem;
}

struct vsr_elem ref_mask(const struct vsr_keys *keys, s64 offset)
{
	union vsr_block block = { .nonce = keys->nonce, .offset = offset };

	vsr_prf(&block, 1);
	return block.mask;
}

static s64 nearest(const struct vsr_sender *sender, u32 seq)
{
	s64 lowest = sender->proven - (1LL << 31);

	return lowest + (u32)(seq - sender->isn - 1 - lowest);
}

static bool is_inside(struct vsr_range a, struct vsr_range b)
{
	return b.start <= a.start && a.end <= b.end;
}

bool ref_read_claim(const struct vsr_sender *sender, struct vsr_claim *claim, u32 ack,
		    const struct vsr_options *opts)
{
	s64 next = sender->sent + sender->sent_fin, prefix = nearest(sender, ack);
	struct vsr_range blocks[VSR_SACKS_MAX], *block = blocks;
	int count = opts->num_sacks;
	bool valid = prefix >= 0 && prefix <= next;

	for (int i = 0; i < count; i++) {
		block[i].start = nearest(sender, opts->sack[i].start);
		block[i].end = nearest(sender, opts->sack[i].end);
		valid &= block[i].start < block[i].end && block[i].end <= next;
	}
	if ((count > 0 && block[0].end <= prefix) || (count > 1 && is_inside(block[0], block[1]))) {
		block++;
		count--;
	}

	*claim = (struct vsr_claim){ prefix - (prefix > sender->sent), count };
	for (int i = 0; i < count; i++) {
		valid &= block[i].start >= prefix;
		for (int j = 0; j < count; j++)
			valid &= i == j || block[i].end <= block[j].start ||
				 block[j].end <= block[i].start;
		claim->block[i] = block[i];
		claim->block[i].end -= block[i].end > sender->sent;
	}
	return valid;
}

bool same_claim(const struct vsr_claim *a, const struct vsr_claim *b)
{
	return a->ack == b->ack && a->num_blocks == b->num_blocks &&
	       !memcmp(a->block, b->block, a->num_blocks * sizeof(*a->block));
}

struct vsr_proof ref_proof(const struct vsr_keys *keys, const struct vsr_claim *claim,
			   struct vsr_elem x)
{
	struct vsr_elem y = ref_mul(keys->k, x);

	y = ref_add(y, ref_add(ref_mask(keys, 0), ref_mask(keys, claim->ack)));
	for (unsigned int i = 0; i < claim->num_blocks; i++) {
		y = ref_add(y, ref_mask(keys, claim->block[i].start));
		y = ref_add(y, ref_mask(keys, claim->block[i].end));
	}
	return (struct vsr_proof){ x, y };
}

// SPDX-License-Identifier: GPL-2.0
/* XORs payload into a field element, by each byte's stream offset, without vector instructions. */
#include <linux/string.h>

#include "hash.h"

/* The least length that is a whole number of both words and elements. */
#define STRIDE 40

static u64 load_word(const u8 *data)
{
	u64 word;

	memcpy(&word, data, sizeof(word));
	return word;
}

void vsr_fold_portable(struct vsr_elem *hash, const u8 *data, unsigned int len,
		       unsigned int phase)
{
	union {
		u64 word[STRIDE / sizeof(u64)];
		struct vsr_elem elem[STRIDE / VSR_ELEMENT_LEN];
		u8 byte[STRIDE];
	} sum = {}, tail = {};
	unsigned int i;

	for (; len >= STRIDE; data += STRIDE, len -= STRIDE) {
		sum.word[0] ^= load_word(data);
		sum.word[1] ^= load_word(data + 8);
		sum.word[2] ^= load_word(data + 16);
		sum.word[3] ^= load_word(data + 24);
		sum.word[4] ^= load_word(data + 32);
	}
	memcpy(tail.byte, data, len);
	for (i = 0; i < ARRAY_SIZE(sum.word); i++)
		sum.word[i] ^= tail.word[i];
	for (i = 1; i < ARRAY_SIZE(sum.elem); i++)
		vsr_add(&sum.elem[0], &sum.elem[i]);

	/* Two copies side by side hold every rotation. */
	sum.elem[1] = sum.elem[0];
	vsr_add(hash, (const struct vsr_elem *)&sum.byte[VSR_ELEMENT_LEN - phase]);
}

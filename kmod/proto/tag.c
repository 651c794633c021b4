// SPDX-License-Identifier: GPL-2.0
/* Draws the masks for one segment, or a batch of them. */
#include <linux/string.h>

#include "tag.h"

void vsr_tag(struct vsr_elem *tag, const struct vsr_keys *keys, struct vsr_range range,
	     const struct vsr_elem *hash)
{
	union vsr_block edge[] = {
		{ .nonce = keys->nonce, .offset = range.start },
		{ .nonce = keys->nonce, .offset = range.end },
	};
	bool simd;

	vsr_prf(edge, ARRAY_SIZE(edge));
	simd = vsr_simd_begin();
	vsr_mul(tag, &keys->k, hash, simd);
	vsr_simd_end(simd);
	vsr_add(tag, &edge[0].mask);
	vsr_add(tag, &edge[1].mask);
	memzero_explicit(edge, sizeof(edge));
}

unsigned int vsr_batch_init(struct vsr_batch *batch, const struct vsr_keys *keys,
			    struct vsr_range range, unsigned int size)
{
	unsigned int i, count = DIV_ROUND_UP((u32)(range.end - range.start), size);
	u64 nonce = keys->nonce;
	s64 offset = range.start;

	count = min_t(unsigned int, count, VSR_BATCH_MAX);
	for (i = 0; i <= count; i++, offset += size) {
		batch->edge[i].nonce = nonce;
		batch->edge[i].offset = offset;
	}
	batch->edge[count].offset = min(offset - size, range.end);
	vsr_prf(batch->edge, count + 1);
	return count;
}

// SPDX-License-Identifier: GPL-2.0
/* Computes the masks f() at the edges of a batch of segments. */
#include "tag.h"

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

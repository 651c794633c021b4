// SPDX-License-Identifier: GPL-2.0
#include "tag.h"

unsigned int vsr_batch_init(struct vsr_batch *batch, const struct vsr_keys *keys,
			    struct vsr_range range, unsigned int size)
{
	s64 offset = range.start;
	unsigned int count = 0;

	for (;; offset += size, count++) {
		batch->edge[count].nonce = keys->nonce;
		batch->edge[count].offset = min(offset, range.end);
		if (offset >= range.end || count == VSR_BATCH_MAX)
			break;
	}
	vsr_prf(batch->edge, count + 1);
	return count;
}

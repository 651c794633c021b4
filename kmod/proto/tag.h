/* SPDX-License-Identifier: GPL-2.0 */
/* The tag of the segment [a,b) is K*h + f(a) + f(b). */
#ifndef _VSR_TAG_H
#define _VSR_TAG_H

#include "field.h"
#include "sequence.h"

/* Enough for 64 KiB in segments of Ethernet size. */
#define VSR_BATCH_MAX 47

/* One cipher block: a connection's nonce and an offset in, that edge's mask out. */
union vsr_block {
	struct {
		u64 nonce;
		u64 offset;
	};
	struct vsr_elem mask;
};

struct vsr_keys {
	u64 nonce;		/* picks this connection's f */
	struct vsr_elem k;	/* never zero */
};

/* The masks at the edges of consecutive segments, from one call to the cipher. */
struct vsr_batch {
	union vsr_block edge[VSR_BATCH_MAX + 1];
};

/* Prepares for the first segments of @size bytes in @range, and returns how many. */
unsigned int vsr_batch_init(struct vsr_batch *batch, const struct vsr_keys *keys,
			    struct vsr_range range, unsigned int size);

static inline void vsr_batch_tag(struct vsr_elem *tag, const struct vsr_batch *batch,
				 unsigned int index, const struct vsr_keys *keys,
				 const struct vsr_elem *hash, bool simd)
{
	struct vsr_elem masks;

	vsr_mul(tag, &keys->k, hash, simd);
	masks = batch->edge[index].mask;
	vsr_add(&masks, &batch->edge[index + 1].mask);
	vsr_add(tag, &masks);
}

#endif

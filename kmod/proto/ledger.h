/* SPDX-License-Identifier: GPL-2.0 */
/* What a receiver remembers in order to prove any range that it holds. */
#ifndef _VSR_LEDGER_H
#define _VSR_LEDGER_H

#include "option.h"

/*
 * Holding [0,1448) and [1000,2000) does not prove [0,2000): only a chain of
 * segments whose edges meet does. So the ledger keeps edges, sorted by offset.
 * Edges that a chain joins are in one group, and the proof of the range
 * between two of a group is the sum of their sums. Forgetting an edge loses
 * the proofs that end there, and never makes a false one.
 */

#define VSR_LEDGER_EMBEDDED	8
/* Bounds both the memory (32 KiB) and the work for one segment (a few passes). */
#define VSR_LEDGER_MAX		1024

struct vsr_edge {
	s64 offset;
	struct vsr_proof sum;
	u32 group;
};

struct vsr_ledger;

/* Where a ledger gets the memory to grow. Neither function sleeps, and @alloc may refuse. */
struct vsr_ledger_memory {
	void *(*alloc)(struct vsr_ledger *ledger, size_t size);
	void (*free)(void *edges, size_t size);
};

struct vsr_ledger {
	struct vsr_edge *edge;
	const struct vsr_ledger_memory *memory;	/* kmalloc(), unless the owner sets another */
	unsigned int count, capacity;
	s64 acked;		/* the edge last acknowledged, which is never forgotten */
	u32 last_group;
	struct vsr_edge embedded[VSR_LEDGER_EMBEDDED];
};

void vsr_ledger_init(struct vsr_ledger *ledger);
void vsr_ledger_destroy(struct vsr_ledger *ledger);

/* Returns false if the ledger is full. A segment that extends the proven prefix always fits. */
bool vsr_ledger_add(struct vsr_ledger *ledger, struct vsr_range range,
		    const struct vsr_proof *segment);

/* Raises @ledger->acked as far towards @limit as can be proven, and gives its proof. */
void vsr_ledger_ack(struct vsr_ledger *ledger, s64 limit, struct vsr_proof *proof);

/* Shrinks @range to a part that can be proven, if any, and adds that proof to @proof. */
bool vsr_ledger_prove(const struct vsr_ledger *ledger, struct vsr_range *range,
		      struct vsr_proof *proof);

/* Frees the memory that a run of losses needed, once few edges are left. */
void vsr_ledger_shrink(struct vsr_ledger *ledger);

/* Frees that memory in any case. What lies behind a gap is forgotten, and must be sent again. */
void vsr_ledger_keep_prefix(struct vsr_ledger *ledger);

#endif

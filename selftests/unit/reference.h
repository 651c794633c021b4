/* SPDX-License-Identifier: GPL-2.0 */
/* The protocol as it is specified, slowly, sharing no code with kmod/proto. */
#ifndef UNIT_REFERENCE_H
#define UNIT_REFERENCE_H

#include "host.h"
#include "kmod/proto/sender.h"

struct vsr_elem random_elem(void);
struct vsr_elem ref_add(struct vsr_elem a, struct vsr_elem b);
struct vsr_elem ref_mul(struct vsr_elem a, struct vsr_elem b);
struct vsr_elem ref_inverse(struct vsr_elem a);
struct vsr_elem ref_hash(u64 offset, const u8 *data, size_t len);
struct vsr_elem ref_mask(const struct vsr_keys *keys, s64 offset);

/* Returns whether the segment is valid, and if so what it claims. */
bool ref_read_claim(const struct vsr_sender *sender, struct vsr_claim *claim, u32 ack,
		    const struct vsr_options *opts);
bool same_claim(const struct vsr_claim *a, const struct vsr_claim *b);

/* The one proof of @claim that has this @x. */
struct vsr_proof ref_proof(const struct vsr_keys *keys, const struct vsr_claim *claim,
			   struct vsr_elem x);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* GF(2^80), modulo z^80 + z^9 + z^4 + z^2 + 1. Every operation takes constant time. */
#ifndef _VSR_FIELD_H
#define _VSR_FIELD_H

#include <linux/kernel.h>
#include <linux/types.h>

#include "platform.h"

/* Laid out as on the wire. */
struct vsr_elem {
	__le64 low;
	__le16 high;
} __packed;

static inline void vsr_add(struct vsr_elem *sum, const struct vsr_elem *term)
{
	sum->low ^= term->low;
	sum->high ^= term->high;
}

static inline bool vsr_is_zero(const struct vsr_elem *a)
{
	return !(le64_to_cpu(a->low) | le16_to_cpu(a->high));
}

void vsr_mul_portable(struct vsr_elem *product, const struct vsr_elem *a,
		      const struct vsr_elem *b);

static inline void vsr_mul(struct vsr_elem *product, const struct vsr_elem *a,
			   const struct vsr_elem *b, bool simd)
{
	if (VSR_HAVE_SIMD && simd)
		vsr_mul_pclmul(product, a, b);
	else
		vsr_mul_portable(product, a, b);
}

#endif

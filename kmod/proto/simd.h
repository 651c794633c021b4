/* SPDX-License-Identifier: GPL-2.0 */
/* The vector routines of simd-x86_64.S. They need AVX2 and PCLMULQDQ. */
#ifndef _VSR_SIMD_H
#define _VSR_SIMD_H

#include <linux/types.h>

struct vsr_elem;

#ifdef __x86_64__
#define VSR_HAVE_SIMD 1
#else
#define VSR_HAVE_SIMD 0
#endif

#define VSR_FOLD_AVX2_MIN 32

void vsr_mul_pclmul(struct vsr_elem *product, const struct vsr_elem *a,
		    const struct vsr_elem *b);

/* @phase is the offset of @data modulo 10. */
void vsr_fold_avx2(struct vsr_elem *hash, const u8 *data, size_t len, size_t phase);

#endif

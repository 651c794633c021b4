/* SPDX-License-Identifier: GPL-2.0 */
/* What depends on the platform: the cipher, the vector unit and the assembly routines. */
#ifndef _VSR_PLATFORM_H
#define _VSR_PLATFORM_H

#include <linux/types.h>

#define VSR_BLOCK_SIZE 16

/* Encrypts in place under a secret key. Never called inside a SIMD section. */
void vsr_prf(void *blocks, unsigned int count);

/* Returns whether the vector routines may run until vsr_simd_end(). */
bool vsr_simd_begin(void);
void vsr_simd_end(bool simd);

struct vsr_elem;

#ifdef __x86_64__
#define VSR_HAVE_SIMD 1
#else
#define VSR_HAVE_SIMD 0
#endif

#define VSR_FOLD_AVX2_MIN 32

/* In simd-x86_64.S. They need AVX2 and PCLMULQDQ. @phase is the offset of @data modulo 10. */
void vsr_mul_pclmul(struct vsr_elem *product, const struct vsr_elem *a, const struct vsr_elem *b);
void vsr_fold_avx2(struct vsr_elem *hash, const u8 *data, size_t len, size_t phase);

#endif

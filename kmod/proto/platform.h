/* SPDX-License-Identifier: GPL-2.0 */
/* What the protocol needs from its host: the module, or a unit test. */
#ifndef _VSR_PLATFORM_H
#define _VSR_PLATFORM_H

#include <linux/types.h>

#define VSR_BLOCK_SIZE 16

/* Encrypts in place under a secret key. Never called inside a SIMD section. */
void vsr_prf(void *blocks, unsigned int count);

/* Returns whether the vector routines may run until vsr_simd_end(). */
bool vsr_simd_begin(void);
void vsr_simd_end(bool simd);

#endif

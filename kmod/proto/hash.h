/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _VSR_HASH_H
#define _VSR_HASH_H

#include "field.h"

/* XORs the byte at each stream offset p into byte p mod 10 of @hash. */
void vsr_hash_add(struct vsr_elem *hash, u64 offset, const u8 *data, unsigned int len, bool simd);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The payload hash. It is linear: the hash of a range is the sum of the hashes of its parts. */
#ifndef _VSR_HASH_H
#define _VSR_HASH_H

#include <linux/math64.h>

#include "../../uapi/tcp_vsr.h"
#include "field.h"

/* @phase is the offset of @data modulo 10. */
void vsr_fold_portable(struct vsr_elem *hash, const u8 *data, unsigned int len,
		       unsigned int phase);

/* XORs the byte at each stream offset p into byte p mod 10 of @hash. */
static inline void vsr_hash_add(struct vsr_elem *hash, u64 offset, const u8 *data,
				unsigned int len, bool simd)
{
	u32 phase;

	div_u64_rem(offset, VSR_ELEMENT_LEN, &phase);
	if (VSR_HAVE_SIMD && simd && len >= VSR_FOLD_AVX2_MIN)
		vsr_fold_avx2(hash, data, len, phase);
	else
		vsr_fold_portable(hash, data, len, phase);
}

#endif

// SPDX-License-Identifier: GPL-2.0
/* The product in GF(2^80) without vector instructions. */
#include "field.h"

#define EVERY_FOURTH_BIT 0x1111111111111111ULL

/*
 * A carry-less product from integer ones. With only every fourth bit of each
 * factor set, at most eight terms meet in a column, so the carries stay in
 * the three unused bits above it.
 */
static u64 clmul32(u32 a, u32 b)
{
	u64 product = 0;
	int i, j;

	for (i = 0; i < 4; i++) {
		u64 column = 0;

		for (j = 0; j < 4; j++)
			column ^= (a & EVERY_FOURTH_BIT << j) *
				  (b & EVERY_FOURTH_BIT << ((i - j) & 3));
		product |= column & EVERY_FOURTH_BIT << i;
	}
	return product;
}

/* Multiplies at most 55 bits by z^80, which is z^9 + z^4 + z^2 + 1. */
static u64 wrap(u64 a)
{
	return a << 9 ^ a << 4 ^ a << 2 ^ a;
}

static void split(u32 limb[3], const struct vsr_elem *a)
{
	limb[0] = le64_to_cpu(a->low);
	limb[1] = le64_to_cpu(a->low) >> 32;
	limb[2] = le16_to_cpu(a->high);
}

void vsr_mul_portable(struct vsr_elem *product, const struct vsr_elem *a,
		      const struct vsr_elem *b)
{
	u64 column[5] = {}, low, middle, top, excess;
	u32 x[3], y[3];
	int i, j;

	split(x, a);
	split(y, b);
	for (i = 0; i < 3; i++)
		for (j = 0; j < 3; j++)
			column[i + j] ^= clmul32(x[i], y[j]);

	low = column[0] ^ column[1] << 32;
	middle = column[1] >> 32 ^ column[2] ^ column[3] << 32;
	top = column[3] >> 32 ^ column[4];

	/* Bits 128 and up wrap to bit 48 and up, then bits 80 to 127 to bit 0. */
	excess = wrap(top);
	low ^= excess << 48;
	middle ^= excess >> 16;
	low ^= wrap(middle >> 16);

	product->low = cpu_to_le64(low);
	product->high = cpu_to_le16(middle & 0xffff);
}

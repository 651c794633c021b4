// SPDX-License-Identifier: GPL-2.0
/* GF(2^80) and the payload hash. Plain rather than constant-time. */
#include "liar.h"

/* z^80 + z^9 + z^4 + z^2 + 1 */
#define MODULUS	((__uint128_t)1 << 80 | 0x215)

__uint128_t gf_load(const u8 *bytes, size_t len)
{
	__uint128_t value = 0;

	while (len--)
		value = value << 8 | bytes[len];
	return value;
}

void gf_store(u8 *bytes, __uint128_t value, size_t len)
{
	for (; len--; value >>= 8)
		*bytes++ = value;
}

__uint128_t gf_mul(__uint128_t a, __uint128_t b)
{
	__uint128_t product = 0;

	for (; b; b >>= 1) {
		if (b & 1)
			product ^= a;
		a <<= 1;
		if (a >> 80)
			a ^= MODULUS;
	}
	return product;
}

__uint128_t gf_hash(u64 off, const u8 *data, size_t len)
{
	/* Forty bytes are whole words and whole elements at once. */
	u64 lanes[5] = {}, word;
	u8 h[GF_BYTES] = {};

	for (; len >= sizeof(lanes); len -= sizeof(lanes)) {
		for (size_t i = 0; i < ARRAY_SIZE(lanes); i++, data += 8) {
			memcpy(&word, data, 8);
			lanes[i] ^= word;
		}
	}
	for (size_t i = 0; i < sizeof(lanes); i++)
		h[(off + i) % GF_BYTES] ^= ((u8 *)lanes)[i] ^ (i < len ? data[i] : 0);
	return gf_load(h, GF_BYTES);
}

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The test payload. Each byte is a function of the seed and its offset, so a
 * receiver can check any piece on its own, in any order.
 */
#ifndef SELFTESTS_STREAM_H
#define SELFTESTS_STREAM_H

#include "util.h"

#include <endian.h>

/* Not linear over XOR, or misplaced pieces could cancel in VSR's hash. */
static inline u64 stream_word(u64 seed, u64 index)
{
	u64 x = (index + (seed << 40) + seed) * 0x9e3779b97f4a7c15ULL;

	x = (x ^ x >> 32) * 0xd1342543de82ef95ULL;
	return x ^ x >> 29;
}

static inline u8 stream_byte(u64 seed, u64 off)
{
	return stream_word(seed, off / 8) >> off % 8 * 8;
}

static inline void stream_fill(u64 seed, u64 off, u8 *buf, size_t len)
{
	for (; len && off % 8; len--)
		*buf++ = stream_byte(seed, off++);
	for (; len >= 8; len -= 8, buf += 8, off += 8) {
		u64 word = htole64(stream_word(seed, off / 8));

		memcpy(buf, &word, 8);
	}
	for (; len; len--)
		*buf++ = stream_byte(seed, off++);
}

static inline bool stream_matches(u64 seed, u64 off, const u8 *buf, size_t len)
{
	u64 diff = 0, word;

	for (; len && off % 8; len--)
		diff |= *buf++ ^ stream_byte(seed, off++);
	for (; len >= 8; len -= 8, buf += 8, off += 8) {
		memcpy(&word, buf, 8);
		diff |= le64toh(word) ^ stream_word(seed, off / 8);
	}
	for (; len; len--)
		diff |= *buf++ ^ stream_byte(seed, off++);
	return !diff;
}

#endif

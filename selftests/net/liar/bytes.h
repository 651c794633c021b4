/* SPDX-License-Identifier: GPL-2.0 */
/* Big-endian fields at any alignment. Writers return the next position. */
#ifndef LIAR_BYTES_H
#define LIAR_BYTES_H

#include "../common/util.h"

static inline u16 get16(const u8 *p)
{
	return p[0] << 8 | p[1];
}

static inline u32 get32(const u8 *p)
{
	return (u32)get16(p) << 16 | get16(p + 2);
}

static inline u8 *put16(u8 *p, u16 value)
{
	p[0] = value >> 8;
	p[1] = value;
	return p + 2;
}

static inline u8 *put32(u8 *p, u32 value)
{
	return put16(put16(p, value >> 16), value);
}

#endif

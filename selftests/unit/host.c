// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>
#include <stdlib.h>

#include "host.h"
#include "kmod/proto/tag.h"

struct host host;
static bool in_simd;

static u64 rotate(u64 word, unsigned int bits)
{
	return word << bits | word >> (64 - bits);
}

static void mix(u64 *x, u64 *y, u64 key)
{
	*x = (rotate(*x, 56) + *y) ^ key;
	*y = rotate(*y, 3) ^ *x;
}

/* A cipher of Speck's design. Its key is fixed, and the adversaries do not look at it. */
void vsr_prf(void *data, unsigned int count)
{
	union vsr_block *blocks = data;

	expect(!in_simd);
	host.prf_calls++;
	host.prf_blocks += count;
	for (unsigned int i = 0; i < count; i++) {
		u64 x = blocks[i].nonce, y = blocks[i].offset;
		u64 key = 0x243f6a8885a308d3, schedule = 0x13198a2e03707344;

		for (int round = 0; round < 32; round++) {
			mix(&x, &y, key);
			mix(&schedule, &key, round);
		}
		blocks[i].nonce = cpu_to_le64(x);
		blocks[i].offset = cpu_to_le64(y);
	}
}

bool host_has_simd(void)
{
#ifdef __x86_64__
	__builtin_cpu_init();
	return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("pclmul");
#else
	return false;
#endif
}

bool vsr_simd_begin(void)
{
	expect(!in_simd);
	in_simd = host.simd && host_has_simd();
	return in_simd;
}

void vsr_simd_end(bool simd)
{
	expect(simd == in_simd);
	in_simd = false;
}

void *kmalloc_array(size_t count, size_t size, int flags)
{
	expect(flags & GFP_ATOMIC);
	if (host.no_memory) {
		host.refused++;
		return NULL;
	}
	host.allocated++;
	host.largest = max(host.largest, count * size);
	return malloc(count * size);
}

void kfree(void *memory)
{
	host.freed += !!memory;
	free(memory);
}

u64 random64(void)
{
	u64 word;

	host.random += 0x9e3779b97f4a7c15;
	word = host.random;
	word = (word ^ word >> 32) * 0xd6e8feb86659fd93;
	word = (word ^ word >> 32) * 0xd6e8feb86659fd93;
	return word ^ word >> 32;
}

u32 random_below(u32 limit)
{
	return (random64() >> 32) * limit >> 32;
}

bool one_in(u32 n)
{
	return !random_below(n);
}

void random_bytes(void *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++)
		((u8 *)bytes)[i] = random64();
}

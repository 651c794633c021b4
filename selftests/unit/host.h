/* SPDX-License-Identifier: GPL-2.0 */
/* What stands in for the kernel, and the switches and counters that tests have in it. */
#ifndef UNIT_HOST_H
#define UNIT_HOST_H

#include <string.h>

#include "kmod/proto/option.h"

struct host {
	bool simd;			/* use it, if the CPU has it */
	bool no_memory;
	unsigned int prf_calls, prf_blocks;
	unsigned int allocated, refused, freed;
	size_t largest;			/* allocation, in bytes */
	u64 random;
};

extern struct host host;

bool host_has_simd(void);

/* The same sequence on every CPU, from the seed in host.random. */
u64 random64(void);
u32 random_below(u32 limit);
bool one_in(u32 n);
void random_bytes(void *bytes, size_t len);

/* Ends the test. The unit tests and the fuzz targets each have their own. */
__attribute__((noreturn)) void fail(const char *file, int line, const char *text);

#define expect(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))

static inline bool same_elem(struct vsr_elem a, struct vsr_elem b)
{
	return !memcmp(&a, &b, sizeof(a));
}

static inline bool same_proof(struct vsr_proof a, struct vsr_proof b)
{
	return same_elem(a.x, b.x) && same_elem(a.y, b.y);
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Types, time and fatal errors for the test programs. Include this first. */
#ifndef SELFTESTS_UTIL_H
#define SELFTESTS_UTIL_H

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <err.h>
#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <sys/stat.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef unsigned long long u64;

#define ARRAY_SIZE(a)	(sizeof(a) / sizeof(*(a)))
#define BIT(n)		(1U << (n))
#define KIB		1024ULL
#define MIB		(1024 * KIB)
#define MSEC		1000ULL		/* times are in microseconds */
#define SEC		(1000 * MSEC)
#define NEVER		(~0ULL)

/* Tells a test that could not start from one that ran and failed. */
#define EXIT_SETUP	2

static inline u64 min(u64 a, u64 b)
{
	return a < b ? a : b;
}

static inline u64 max(u64 a, u64 b)
{
	return a > b ? a : b;
}

static inline u64 now_us(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * SEC + t.tv_nsec / 1000;
}

static inline struct timespec to_timespec(u64 us)
{
	return (struct timespec){ (time_t)(us / SEC), (long)(us % SEC * 1000) };
}

static inline void sleep_us(u64 us)
{
	struct timespec t = to_timespec(us);

	nanosleep(&t, NULL);
}

static inline u64 kbit_per_s(u64 bytes, u64 us)
{
	return us ? bytes * 8000 / us : 0;
}

/* For programs that write raw packets, which must stay in a test's own namespaces. */
static inline void require_own_namespace(void)
{
	struct stat own, init;

	if (stat("/proc/self/ns/net", &own) || stat("/proc/1/ns/net", &init))
		err(EXIT_SETUP, "cannot compare this network namespace with PID 1's");
	if (own.st_dev == init.st_dev && own.st_ino == init.st_ino)
		errx(EXIT_SETUP, "refusing to run in PID 1's network namespace; use ip netns exec");
}

#endif

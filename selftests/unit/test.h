/* SPDX-License-Identifier: GPL-2.0 */
#ifndef UNIT_TEST_H
#define UNIT_TEST_H

#include "host.h"

void add_test(const char *file, const char *name, void (*run)(void), bool simd);

#define DEFINE_TEST(name, simd)						\
	static void test_##name(void);					\
	__attribute__((constructor)) static void add_##name(void)	\
	{								\
		add_test(__FILE__, #name, test_##name, simd);		\
	}								\
	static void test_##name(void)

#define TEST(name) DEFINE_TEST(name, false)
/* Runs a second time with host.simd set, if the CPU can. */
#define SIMD_TEST(name) DEFINE_TEST(name, true)

#endif

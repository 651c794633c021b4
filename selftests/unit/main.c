// SPDX-License-Identifier: GPL-2.0
/* Runs each test from the same seed, and prints TAP. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#include "test.h"

static struct test {
	const char *file, *name;
	void (*run)(void);
	bool simd;
} tests[256];
static unsigned int count;
static jmp_buf failure;

void add_test(const char *file, const char *name, void (*run)(void), bool simd)
{
	if (count + 2 > ARRAY_SIZE(tests))
		abort();
	tests[count++] = (struct test){ file, name, run, false };
	if (simd && host_has_simd())
		tests[count++] = (struct test){ file, name, run, true };
}

void fail(const char *file, int line, const char *text)
{
	printf("# %s:%d: expected %s\n", file, line, text);
	longjmp(failure, 1);
}

static bool passes(const struct test *test, u64 seed)
{
	host = (struct host){ .simd = test->simd, .random = seed };
	if (setjmp(failure))
		return false;
	test->run();
	expect(host.freed == host.allocated);
	return true;
}

int main(int argc, char **argv)
{
	u64 seed = argc > 1 ? strtoull(argv[1], NULL, 0) : 1;
	int status = EXIT_SUCCESS;

	setvbuf(stdout, NULL, _IOLBF, 0);
	printf("TAP version 13\n1..%u\n", count);
	for (unsigned int i = 0; i < count; i++) {
		const struct test *test = &tests[i];
		bool ok = passes(test, seed);

		printf("%sok %u %.*s: %s%s\n", ok ? "" : "not ", i + 1,
		       (int)strcspn(test->file, "."), test->file, test->name,
		       test->simd ? " (SIMD)" : "");
		if (!ok)
			status = EXIT_FAILURE;
	}
	return status;
}

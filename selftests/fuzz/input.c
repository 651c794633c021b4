// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>

#include "input.h"

void fail(const char *file, int line, const char *text)
{
	fprintf(stderr, "%s:%d: expected %s\n", file, line, text);
	abort();
}

u32 take(struct input *input, unsigned int bytes)
{
	u32 value = 0;

	while (bytes--) {
		value <<= 8;
		if (input->len) {
			value |= *input->data++;
			input->len--;
		}
	}
	return value;
}

int run_input(const u8 *data, size_t len) __asm__("LLVMFuzzerTestOneInput");

int run_input(const u8 *data, size_t len)
{
	struct input input = { data, len };

	host = (struct host){};
	fuzz(&input);
	expect(host.freed == host.allocated);
	return 0;
}

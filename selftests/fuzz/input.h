/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FUZZ_INPUT_H
#define FUZZ_INPUT_H

#include "../unit/host.h"

struct input {
	const u8 *data;
	size_t len;
};

/* The next @bytes, as a big-endian number. Zeros follow the end. */
u32 take(struct input *input, unsigned int bytes);

/* Each target has its own. */
void fuzz(struct input *input);

#endif

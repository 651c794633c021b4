/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_EXECUTE_H
#define VSR_EXECUTE_H

#include "command.h"

enum run_mode {
	RUN,
	RUN_DRY,	/* finds errors and warns, but changes and shows nothing */
	RUN_AS_AT_BOOT,	/* the same from no rules and no connections, and without warnings */
};

int execute(const struct command *commands, size_t count, enum run_mode mode);

#endif /* VSR_EXECUTE_H */

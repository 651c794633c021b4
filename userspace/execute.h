/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_EXECUTE_H
#define VSR_EXECUTE_H

#include "command.h"

int execute(const struct command *commands, size_t count);

#endif /* VSR_EXECUTE_H */

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_REWRITE_H
#define VSR_REWRITE_H

#include <stdbool.h>

/*
 * Saves to @path, or to standard output for "-". Without @with_settings, the file's settings stay
 * as they are, and it gets the flushes that "vsr -batch" needs to replace the rules.
 */
int rewrite_file(const char *path, bool with_settings);

#endif /* VSR_REWRITE_H */

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_SAVED_H
#define VSR_SAVED_H

#include "execute.h"

#define RULES_FILE "/etc/vsr.rules"

extern const struct field file_keywords[];
extern const struct object save_object, restore_object;

/* A NULL @path is RULES_FILE, which need not exist. */
int saved_restore(const char *path, enum run_mode mode);

#endif /* VSR_SAVED_H */

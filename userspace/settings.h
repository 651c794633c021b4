/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_SETTINGS_H
#define VSR_SETTINGS_H

#include "command.h"

extern const struct object set_object, status_object;

int settings_undo(void);

#endif /* VSR_SETTINGS_H */

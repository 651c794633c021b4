/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_SETTINGS_H
#define VSR_SETTINGS_H

#include "command.h"

extern const struct object set_object, status_object;

#endif /* VSR_SETTINGS_H */

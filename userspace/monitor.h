/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_MONITOR_H
#define VSR_MONITOR_H

#include "command.h"

extern const struct object monitor_object;

#endif /* VSR_MONITOR_H */

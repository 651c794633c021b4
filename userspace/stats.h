/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_STATS_H
#define VSR_STATS_H

#include "command.h"

extern const struct object stats_object;

#endif /* VSR_STATS_H */

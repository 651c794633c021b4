/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_IMPACT_H
#define VSR_IMPACT_H

#include "command.h"

extern const struct object impact_object;

#endif /* VSR_IMPACT_H */

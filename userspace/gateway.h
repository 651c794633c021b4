/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_GATEWAY_H
#define VSR_GATEWAY_H

#include "command.h"

extern const struct object gateway_object;

#endif /* VSR_GATEWAY_H */

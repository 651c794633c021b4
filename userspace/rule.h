/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_RULE_H
#define VSR_RULE_H

#include "command.h"

extern const struct object rule_object;

#endif /* VSR_RULE_H */

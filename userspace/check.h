/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_CHECK_H
#define VSR_CHECK_H

#include "command.h"

extern const struct object check_object;

#endif /* VSR_CHECK_H */

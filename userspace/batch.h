/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_BATCH_H
#define VSR_BATCH_H

#include "execute.h"

int batch_execute(const char *path, enum run_mode mode);

#endif /* VSR_BATCH_H */

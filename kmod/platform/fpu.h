/* SPDX-License-Identifier: GPL-2.0 */
/* Finds out whether the vector routines can run. */
#ifndef _VSR_FPU_H
#define _VSR_FPU_H

#include "platform.h"

void vsr_simd_init(void);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Sets up the cipher, and provides a per-CPU buffer that it can encrypt in one call. */
#ifndef _VSR_CRYPTO_H
#define _VSR_CRYPTO_H

#include "proto/platform.h"

#define VSR_SCRATCH_SIZE 1024

int vsr_cipher_init(void);
void vsr_cipher_exit(void);

/* Locks this CPU's buffer until the put. Bottom halves must be off. */
void *vsr_cipher_scratch_get(void);
void vsr_cipher_scratch_put(void);

#endif

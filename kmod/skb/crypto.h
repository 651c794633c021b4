/* SPDX-License-Identifier: GPL-2.0 */
/* Sets up the cipher, and lends memory that it can take whole. */
#ifndef _VSR_CRYPTO_H
#define _VSR_CRYPTO_H

#include "proto/platform.h"

/* Sets up the cipher, and lends memory that it can take whole. */

#define VSR_SCRATCH_SIZE 1024

int vsr_cipher_init(void);
void vsr_cipher_exit(void);

/* This CPU's own, until it is put. Bottom halves are off. */
void *vsr_cipher_scratch_get(void);
void vsr_cipher_scratch_put(void);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _VSR_CRYPTO_H
#define _VSR_CRYPTO_H

#include "proto/tag.h"

int vsr_crypto_init(void);
void vsr_crypto_exit(void);

void vsr_keys_generate(struct vsr_keys *keys);

/* This CPU's batch, in memory that the cipher can take whole. Bottom halves are off. */
struct vsr_batch *vsr_crypto_batch(void);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_SLAB_H
#define SHIM_SLAB_H

#include <linux/types.h>

#define GFP_ATOMIC	1
#define __GFP_NOWARN	2

void *kmalloc_array(size_t count, size_t size, int flags);
void kfree(void *memory);

#endif

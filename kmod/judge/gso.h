/* SPDX-License-Identifier: GPL-2.0 */
/* A wrapper round TCP's GSO, for the whole host. */
#ifndef _VSR_GSO_H
#define _VSR_GSO_H

#include <linux/types.h>

/* It stays while the module does, since a queue may hold a burst for longer than hooks last. */
void vsr_gso_init(void);
void vsr_gso_exit(void);

/* If not, no burst may be deferred. */
bool vsr_gso_is_wrapped(void);

#endif

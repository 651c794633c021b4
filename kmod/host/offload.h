/* SPDX-License-Identifier: GPL-2.0 */
/* Puts the module into GRO and GSO, for the whole host. */
#ifndef _VSR_OFFLOAD_H
#define _VSR_OFFLOAD_H

/* It stays there while it is loaded, since a queue may hold a burst for longer than hooks last. */
void vsr_offload_init(void);
void vsr_offload_exit(void);

#endif

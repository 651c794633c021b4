/* SPDX-License-Identifier: GPL-2.0 */
/* Remembers a handshake's round trip while TCP puts off making its socket. */
#ifndef _VSR_WAITING_H
#define _VSR_WAITING_H

#include "net.h"
#include "packet/tuple.h"

int vsr_waiting_init(void);
void vsr_waiting_exit(void);

/* @ack tells one handshake from the next on the same ports. */
void vsr_waiting_note(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 ack, u32 rtt_us);

/* Returns 0 if nothing was noted, or it has given way to others. */
u32 vsr_waiting_rtt_us(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 ack);

#endif

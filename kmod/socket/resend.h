/* SPDX-License-Identifier: GPL-2.0 */
/* Has TCP repair a hole without taking it for congestion. Both leave that to a worker. */
#ifndef _VSR_RESEND_H
#define _VSR_RESEND_H

#include <net/sock.h>

#include "proto/hole.h"

void vsr_socket_resend(struct sock *sk, enum vsr_resend what);

/* The same for the hole at @start, if that is still not reported after @wait_us. */
void vsr_socket_resend_later(struct sock *sk, u32 start, u32 wait_us);

#endif

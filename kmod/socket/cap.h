/* SPDX-License-Identifier: GPL-2.0 */
/* The cap on a socket. All hold the flow's lock. */
#ifndef _VSR_SOCKET_CAP_H
#define _VSR_SOCKET_CAP_H

#include <net/sock.h>

#include "state/cap.h"

/* Without the socket's lock, the window takes hold at TCP's next send or growth. */
void vsr_cap_set(struct vsr_cap *cap, struct sock *sk, u32 window, bool locked);

/* Notes @len bytes sent. */
void vsr_cap_charge(struct vsr_cap *cap, struct sock *sk, unsigned int len);

/* The same for a socket with no cap. Returns the milliseconds that @window would have cost. */
u32 vsr_cap_charge_shadow(struct vsr_cap *cap, const struct sock *sk, u32 window, unsigned int len);

/* Also without a cap. Lifting one stops it. */
void vsr_cap_start_pacing(struct vsr_cap *cap, struct sock *sk);
void vsr_cap_stop_pacing(struct vsr_cap *cap, struct sock *sk);

/* The connection has ended: lifts the cap from a socket that lives on. Under RCU. */
void vsr_cap_end(struct vsr_cap *cap);

/* The socket has been closed, and will have no other connection. */
void vsr_cap_let_go(struct vsr_cap *cap);

#endif

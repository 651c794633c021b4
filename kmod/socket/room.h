/* SPDX-License-Identifier: GPL-2.0 */
/* Room for the tag. Both run under RCU. */
#ifndef _VSR_ROOM_H
#define _VSR_ROOM_H

#include <net/sock.h>

#include "packet/window.h"

/* Lowers the MSS by what a tag adds, or gives that back. Holds the socket's lock. */
void vsr_room_set(struct sock *sk, bool ipv4, bool wanted);
void vsr_room_limits(struct sock *sk, bool ipv4, struct vsr_limits *limits);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The way in. */
#ifndef _VSR_RECEIVE_H
#define _VSR_RECEIVE_H

#include "packet/packet.h"
#include "state/net.h"

/* Runs before TCP has checked anything, under RCU and without the socket's lock. */
unsigned int vsr_receive(struct vsr_net *vn, struct vsr_packet *pkt);

#endif

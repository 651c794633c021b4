/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _VSR_RECEIVE_H
#define _VSR_RECEIVE_H

#include "net.h"
#include "packet.h"

/* Runs before TCP has checked anything, under RCU and without the socket's lock. */
unsigned int vsr_receive(struct vsr_net *vn, struct vsr_packet *pkt);

#endif

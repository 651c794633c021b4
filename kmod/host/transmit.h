/* SPDX-License-Identifier: GPL-2.0 */
/* The way out. */
#ifndef _VSR_TRANSMIT_H
#define _VSR_TRANSMIT_H

#include "packet/packet.h"
#include "state/net.h"

/* Runs under RCU, and mostly but not always with the sending socket locked. */
unsigned int vsr_transmit(struct vsr_net *vn, struct vsr_packet *pkt);

#endif

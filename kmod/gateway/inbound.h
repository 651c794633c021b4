/* SPDX-License-Identifier: GPL-2.0 */
/* The way from a peer to its host. Both run under RCU, with bottom halves off. */
#ifndef _VSR_GATEWAY_INBOUND_H
#define _VSR_GATEWAY_INBOUND_H

#include "transit.h"

/* For any segment but a SYN. Returns the verdict. */
unsigned int vsr_inbound(struct vsr_transit *transit, struct vsr_packet *pkt);

/* Sends the window update that a custody has kept. */
void vsr_inbound_update(struct vsr_transit *transit, struct sk_buff *update);

#endif

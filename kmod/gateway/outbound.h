/* SPDX-License-Identifier: GPL-2.0 */
/* The way from a host to its peer. Both run under RCU, with bottom halves off. */
#ifndef _VSR_GATEWAY_OUTBOUND_H
#define _VSR_GATEWAY_OUTBOUND_H

#include "transit.h"

/* For any segment but a SYN. Returns the verdict. */
unsigned int vsr_outbound(struct vsr_transit *transit, struct vsr_packet *pkt);

/* Sends the segments that vsr_custody_repair() has listed. */
void vsr_outbound_repair(struct vsr_transit *transit, struct sk_buff_head *repairs);

#endif

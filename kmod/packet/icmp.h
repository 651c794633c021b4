/* SPDX-License-Identifier: GPL-2.0 */
/* Reads an ICMP error about a TCP segment. */
#ifndef _VSR_ICMP_H
#define _VSR_ICMP_H

#include "packet.h"

struct vsr_icmp {
	struct vsr_tuple tuple;	/* of the segment that it quotes, whose sender is local */
	u32 seq;
	u32 mtu;		/* if @too_big */
	bool too_big;		/* any other would end a connection attempt */
};

/* Returns whether @pkt, which is not TCP, is such an error. */
bool vsr_icmp_read(const struct vsr_packet *pkt, struct vsr_icmp *error);

/* For one that is too_big, with an MTU of 16 bits. Fails only for lack of memory. */
int vsr_icmp_set_mtu(const struct vsr_packet *pkt, u16 mtu);

#endif

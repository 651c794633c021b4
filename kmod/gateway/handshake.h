/* SPDX-License-Identifier: GPL-2.0 */
/* Negotiates in a host's name. All run in the hook, and allocate nothing. */
#ifndef _VSR_GATEWAY_HANDSHAKE_H
#define _VSR_GATEWAY_HANDSHAKE_H

#include "gateway.h"
#include "packet/icmp.h"

/* For a SYN or a SYN-ACK, in either direction. Returns the verdict. */
unsigned int vsr_handshake(struct vsr_gateway *gw, struct vsr_packet *pkt,
			   const struct vsr_tuple *tuple);

/* For an RST without a flow, and for an ICMP @error. Either may be a firewall's answer. */
unsigned int vsr_handshake_reset(struct vsr_gateway *gw, struct vsr_packet *pkt,
				 const struct vsr_tuple *tuple);
unsigned int vsr_handshake_error(struct vsr_gateway *gw, const struct vsr_icmp *error);

#endif

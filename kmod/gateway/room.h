/* SPDX-License-Identifier: GPL-2.0 */
/* Room for the tag, in the segments of a host that knows nothing of it. */
#ifndef _VSR_GATEWAY_ROOM_H
#define _VSR_GATEWAY_ROOM_H

#include "packet/icmp.h"
#include "transit.h"

/* Lowers the MSS among the options of the peer's SYN or SYN-ACK, which named that @mss. */
void vsr_room_in_syn(struct vsr_gateway *gw, const struct vsr_tuple *tuple, struct vsr_packet *syn,
		     u16 mss);

/*
 * Sets the @limits for the host's @pkt, which may be sent @again. Holds the transit's lock.
 * Returns an MTU that the host should be told of, or 0.
 */
u16 vsr_room_for(struct vsr_transit *transit, const struct vsr_packet *pkt, bool again,
		 struct vsr_limits *limits);
void vsr_room_tell(const struct vsr_packet *pkt, u16 mtu);

/* For an @error of a packet too big, on its way to a transit's host. Takes the lock. */
void vsr_room_in_error(struct vsr_transit *transit, const struct vsr_packet *pkt,
		       const struct vsr_icmp *error);

#endif

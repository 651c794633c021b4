/* SPDX-License-Identifier: GPL-2.0 */
/* Tests whether a peer echoes ECN marks. Both hold the flow's lock. */
#ifndef _VSR_ECN_H
#define _VSR_ECN_H

#include "audit.h"

/* For a packet with ECT. Both fail only for lack of memory, and it must then be dropped. */
int vsr_ecn_send(struct vsr_flow *flow, struct vsr_packet *pkt, const struct vsr_sending *sending,
		 struct vsr_order *order);
/* While a mark is under way or in the peer's count, and before the audit has seen @pkt. */
int vsr_ecn_receive(struct vsr_flow *flow, struct vsr_packet *pkt,
		    const struct vsr_sending *sending, const struct vsr_window *window);

#endif

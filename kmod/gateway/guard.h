/* SPDX-License-Identifier: GPL-2.0 */
/* Keeps forged undos and duplicate ACKs from the host. All hold the transit's lock. */
#ifndef _VSR_GATEWAY_GUARD_H
#define _VSR_GATEWAY_GUARD_H

#include "transit.h"

/* All come before the course takes note of @pkt. This one is for the host's retransmission. */
void vsr_guard_retransmission(struct vsr_transit *transit, struct vsr_packet *pkt);

/* For the peer's ACK, whose options have been read. Returns a cause to drop it, or 0. */
enum vsr_counter vsr_guard_ack(struct vsr_transit *transit, struct vsr_packet *pkt);

#endif

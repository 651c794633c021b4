/* SPDX-License-Identifier: GPL-2.0 */
/* The cap on a host that the gateway cannot reach into. */
#ifndef _VSR_GATEWAY_THROTTLE_H
#define _VSR_GATEWAY_THROTTLE_H

#include "transit.h"

/*
 * Lowers the window in the peer's @ack, once the course has taken note of that. Holds the
 * transit's lock. Fails only for lack of memory.
 */
int vsr_throttle(struct vsr_transit *transit, struct vsr_packet *ack);

#endif

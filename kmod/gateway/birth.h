/* SPDX-License-Identifier: GPL-2.0 */
/* Gives a connection its transit. */
#ifndef _VSR_GATEWAY_BIRTH_H
#define _VSR_GATEWAY_BIRTH_H

#include "transit.h"

/*
 * For an ACK that has no transit. Returns a new one if that ACK completes a handshake, or shows
 * a connection that was forgotten. Otherwise returns NULL. Runs in the hook.
 */
struct vsr_transit *vsr_birth(struct vsr_gateway *gw, struct vsr_packet *pkt,
			      const struct vsr_tuple *tuple);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Runs the audit on a socket. A withheld segment is simply dropped, and goes
 * out when TCP retransmits it. So a probe looks exactly like a loss, lasts
 * until TCP has taken it for one, and leaves nothing to send on close or unload.
 *
 * All hold the flow's lock.
 */
#ifndef _VSR_PROBE_H
#define _VSR_PROBE_H

#include "flow.h"
#include "packet.h"

/* Holds the socket's lock too. */
void vsr_probe_switch(struct vsr_flow *flow, struct sock *sk, bool on);

/* Returns true, and the @hole, if one of the segments of @pkt must not leave. Socket locked. */
bool vsr_probe_transmit(struct vsr_flow *flow, struct sock *sk, const struct vsr_packet *pkt,
			struct vsr_seq_range *hole);

/* Returns whether @pkt, whose options have been read, must be dropped. */
bool vsr_probe_receive(struct vsr_flow *flow, struct sock *sk, const struct vsr_packet *pkt);

#endif

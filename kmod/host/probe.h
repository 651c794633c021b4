/* SPDX-License-Identifier: GPL-2.0 */
/* Runs the audit on a socket. All hold the flow's lock. */
#ifndef _VSR_PROBE_H
#define _VSR_PROBE_H

#include "judge/audit.h"

/*
 * A withheld segment is simply dropped, and goes out when TCP retransmits it. So a
 * hole looks exactly like a loss, and leaves nothing to send on close or unload.
 */

/* The first holds the socket's lock too, and the second if @pkt says so. */
void vsr_probe_switch(struct vsr_flow *flow, struct sock *sk, struct vsr_tests tests);
int vsr_probe_transmit(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt,
		       struct vsr_order *order);

/* For an ACK whose options have been read. Returns a cause to drop it, or 0. */
enum vsr_counter vsr_probe_receive(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt);

#endif

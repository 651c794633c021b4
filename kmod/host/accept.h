/* SPDX-License-Identifier: GPL-2.0 */
/* Answers offers, and gives each accepted connection its flow. */
#ifndef _VSR_ACCEPT_H
#define _VSR_ACCEPT_H

#include "packet/packet.h"
#include "state/flow.h"

void vsr_accept_init(void);

/* All that follow run in a hook. */

/* In the order of events. @sk is the request socket, or NULL where a SYN cookie may stand in. */
void vsr_accept_receive_syn(struct vsr_net *vn, struct vsr_packet *pkt);
void vsr_accept_send_synack(struct vsr_net *vn, struct vsr_packet *pkt);
unsigned int vsr_accept_receive_ack(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk);
/* A request socket answers a keepalive, or a segment outside its window. */
void vsr_accept_send_ack(struct vsr_net *vn, struct vsr_packet *pkt);

/* Like vsr_flow_find(), but also for a socket that is being born just now. */
struct vsr_flow *vsr_accept_find_flow(struct vsr_net *vn, struct sock *sk);

/* Fast Open makes a full socket from the SYN. Returns its new flow, NULL, or an error. */
struct vsr_flow *vsr_accept_adopt_fastopen(struct vsr_net *vn, const struct vsr_packet *pkt,
					   struct sock *sk);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Negotiates the option, and gives each new connection its flow. All run in a hook. */
#ifndef _VSR_HANDSHAKE_H
#define _VSR_HANDSHAKE_H

#include "flow.h"
#include "packet.h"

/* The client, in the order of events. The last two hold the flow's lock. */
unsigned int vsr_handshake_send_syn(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk);
void vsr_handshake_receive_synack(struct vsr_flow *flow, struct vsr_packet *pkt,
				  const struct sock *sk);
void vsr_handshake_send_ack(struct vsr_flow *flow, const struct vsr_packet *pkt,
			    const struct sock *sk);

/* The server, likewise. @sk is the request socket, or NULL where a SYN cookie may stand in. */
void vsr_handshake_receive_syn(struct vsr_net *vn, struct vsr_packet *pkt);
void vsr_handshake_send_synack(struct vsr_net *vn, struct vsr_packet *pkt);
unsigned int vsr_handshake_receive_ack(struct vsr_net *vn, struct vsr_packet *pkt,
				       struct sock *sk);

/* Like vsr_flow_find(), but also for a socket that is being born just now. */
struct vsr_flow *vsr_handshake_find_flow(struct vsr_net *vn, struct sock *sk);

/* Fast Open makes a full socket from the SYN. Returns its new flow, NULL, or an error. */
struct vsr_flow *vsr_handshake_adopt_fastopen(struct vsr_net *vn, const struct vsr_packet *pkt,
					      struct sock *sk);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Offers the option, and gives each outgoing connection its flow. All run in a hook. */
#ifndef _VSR_CONNECT_H
#define _VSR_CONNECT_H

#include "packet/packet.h"
#include "state/flow.h"

/* In the order of events. The last three hold the flow's lock. */
unsigned int vsr_connect_send_syn(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk);
unsigned int vsr_connect_receive_synack(struct vsr_flow *flow, struct vsr_packet *pkt,
					struct sock *sk);
void vsr_connect_send_ack(struct vsr_flow *flow, const struct vsr_packet *pkt,
			  const struct sock *sk);

/* An RST for the SYN with that @isn, or any packet but TCP, may be a firewall's answer. */
unsigned int vsr_connect_refused(struct vsr_net *vn, struct sock *sk, u32 isn);
unsigned int vsr_connect_receive_other(struct vsr_net *vn, const struct vsr_packet *pkt);

#endif

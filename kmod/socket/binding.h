/* SPDX-License-Identifier: GPL-2.0 */
/* Which flow is a socket's. All run under RCU. */
#ifndef _VSR_BINDING_H
#define _VSR_BINDING_H

#include "state/flow.h"

/* Ties @flow to a full socket, and tries the rules on it. */
void vsr_flow_bind(struct vsr_flow *flow, struct sock *sk);

/* Gives the socket back its own limits, and removes the flow. Holds no flow's lock. */
void vsr_flow_unbind(struct vsr_flow *flow);

/* For a full or a time-wait socket. */
struct vsr_flow *vsr_flow_find(struct vsr_net *vn, const struct sock *sk);

/* Starts tracking an open connection as legacy. Returns NULL without memory. */
struct vsr_flow *vsr_flow_adopt(struct vsr_net *vn, struct sock *sk, u64 rtt_us);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* What the settings, the rules and the peer's conduct mean for a connection. */
#ifndef _VSR_POLICY_H
#define _VSR_POLICY_H

#include "flow.h"

/*
 * Brings a full socket in line with its flow. Holds the flow's lock, under
 * RCU. What needs the socket's lock waits for a call that is @locked.
 */
void vsr_policy_apply(struct vsr_flow *flow, struct sock *sk, bool locked);

/* The same from softirq, holding no lock. */
void vsr_policy_apply_now(struct vsr_flow *flow, struct sock *sk);

/* The same for all sockets. Sleeps. Returns whether any of them is not off. */
bool vsr_policy_apply_all(struct vsr_net *vn);

/* Sets the mode of the connections that match. Holds @vn->lock. Returns how many. */
int vsr_policy_pin(struct vsr_net *vn, const struct vsr_selector *selector, u64 id,
		   enum vsr_mode mode);

/* These three hold the flow's lock. The first two need a vsr_policy_apply() after them. */
void vsr_policy_fall_back(struct vsr_flow *flow, enum vsr_cause cause);
void vsr_policy_cheated(struct vsr_flow *flow, struct sock *sk, enum vsr_cause cause);

/* Answers a dropped segment, at a limited rate, with an ACK or the reset that is due. */
void vsr_policy_answer(struct vsr_flow *flow, struct sock *sk);

#endif

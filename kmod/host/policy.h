/* SPDX-License-Identifier: GPL-2.0 */
/* Holds a socket to its flow's terms. */
#ifndef _VSR_POLICY_H
#define _VSR_POLICY_H

#include "state/flow.h"

/*
 * Brings a full socket in line with its flow. Holds the flow's lock, under
 * RCU. Unless it is @locked, what needs the socket's lock is left to a worker.
 * Returns the cap that mode enforce sets, or would.
 */
u32 vsr_policy_apply(struct vsr_flow *flow, struct sock *sk, bool locked);

/* The same from softirq, holding no lock. */
void vsr_policy_apply_now(struct vsr_flow *flow, struct sock *sk);

/* Sends an ACK, or the reset that is due, at a limited rate. Holds the flow's lock. */
void vsr_policy_answer(struct vsr_flow *flow, struct sock *sk);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Guards against reports that no proof covers. All hold the flow's lock. */
#ifndef _VSR_GUARD_H
#define _VSR_GUARD_H

#include "packet/packet.h"
#include "state/flow.h"

/* Notes a retransmission. */
void vsr_undo_watch(struct vsr_flow *flow, const struct sock *sk);

/* Whether TCP has a reduction that an ACK could undo. */
bool vsr_undo_possible(const struct sock *sk);

/* Makes the reduction final if @pkt, whose options have been read, may not undo it. */
void vsr_undo_guard(struct vsr_flow *flow, struct sock *sk, const struct vsr_packet *pkt);

/* Returns whether @pkt is one duplicate ACK more than can be true, and must be dropped. */
bool vsr_duplicate_guard(struct vsr_flow *flow, const struct sock *sk,
			 const struct vsr_packet *pkt);

#endif

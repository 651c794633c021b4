/* SPDX-License-Identifier: GPL-2.0 */
/* TCP's congestion state across a hole. All hold the socket's lock and the flow's. */
#ifndef _VSR_SNAPSHOT_H
#define _VSR_SNAPSHOT_H

#include <net/tcp.h>

#include "proto/sequence.h"

/* The congestion state from before a hole, which TCP takes for a loss. */
struct vsr_snapshot {
	const struct tcp_congestion_ops *ops;	/* NULL if there is nothing to go back to */
	u32 ssthresh;
	u32 reduced_ssthresh;			/* what TCP wanted; 0 if it stands */
	u32 high_seq;
	u32 taken;				/* in jiffies */
	bool held;				/* TCP has retransmitted the hole */
	u8 private[ICSK_CA_PRIV_SIZE];
};

void vsr_snapshot_take(struct vsr_snapshot *snapshot, const struct sock *sk);

/* TCP retransmits the hole. Returns true, and keeps the window up, if that is its only loss. */
bool vsr_snapshot_hold(struct vsr_snapshot *snapshot, struct sock *sk);

/* Another retransmission follows: lets the reduction happen after all. */
void vsr_snapshot_release(const struct vsr_snapshot *snapshot, struct sock *sk);

/* Returns true, with the state put back, once TCP has repaired the hole. */
bool vsr_snapshot_restore(const struct vsr_snapshot *snapshot, struct sock *sk,
			  struct vsr_seq_range hole);

#endif

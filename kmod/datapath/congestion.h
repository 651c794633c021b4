/* SPDX-License-Identifier: GPL-2.0 */
/* What the audit and the undo guard do to TCP's congestion state. All hold the flow's lock. */
#ifndef _VSR_CONGESTION_H
#define _VSR_CONGESTION_H

#include "packet.h"
#include "proto/undo.h"

/* The congestion state from before a probe, which TCP takes for a loss. */
struct vsr_snapshot {
	const struct tcp_congestion_ops *ops;	/* NULL if there is nothing to go back to */
	u32 ssthresh;
	u32 reduced_ssthresh;			/* what TCP wanted; 0 if it stands */
	u32 high_seq;
	u32 taken;				/* in jiffies */
	u8 private[ICSK_CA_PRIV_SIZE];
};

/* These four hold the socket's lock too. */
void vsr_snapshot_take(struct vsr_snapshot *snapshot, const struct sock *sk);

/* TCP retransmits the hole. Returns true, and keeps the window up, if that is its only loss. */
bool vsr_snapshot_hold(struct vsr_snapshot *snapshot, struct sock *sk, struct vsr_seq_range hole);

/* A real loss has followed: lets the reduction happen after all. */
void vsr_snapshot_release(const struct vsr_snapshot *snapshot, struct sock *sk);

/* Returns true, with the state put back, once TCP has repaired the hole. */
bool vsr_snapshot_restore(const struct vsr_snapshot *snapshot, struct sock *sk,
			  struct vsr_seq_range hole);

/* Notes a retransmission, and may make a timeout final if @enforce. Holds the socket's lock. */
void vsr_undo_watch(struct vsr_undo *undo, struct sock *sk, u32 end_seq, bool enforce);

/* Whether TCP has a reduction that an ACK could undo. */
bool vsr_undo_possible(const struct sock *sk);

/* Returns true if @pkt asks for an undo that is denied; only if @enforce does TCP see that. */
bool vsr_undo_guard(struct vsr_undo *undo, struct sock *sk, const struct vsr_packet *pkt,
		    bool enforce);

#endif

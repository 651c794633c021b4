/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The undo guard. TCP undoes a window reduction when an old timestamp echo or
 * a D-SACK says that nothing was lost, and no proof covers either. Timing
 * does: data that was only late is acknowledged before its retransmission can
 * have made the round trip. Such an undo is free; any other is paid for from a
 * small budget.
 */
#ifndef _VSR_UNDO_H
#define _VSR_UNDO_H

#include "sequence.h"

/* Each recovery earns one credit. */
#define VSR_UNDO_PRICE		16
#define VSR_UNDO_CREDITS_MAX	(2 * VSR_UNDO_PRICE)

struct vsr_retransmission {
	u32 end_seq;
	u32 time_us;
};

struct vsr_undo {
	u32 episode;		/* names the recovery */
	struct vsr_retransmission oldest, newest;	/* of those not acknowledged */
	u8 credits;
	bool timing;		/* there has been a retransmission */
	bool late;		/* this recovery looks like real loss */
	bool settled;		/* this recovery's undo was already paid for or denied */
};

/* Enough for one undo only: in slow start, each doubles the window. */
static inline void vsr_undo_init(struct vsr_undo *undo)
{
	*undo = (struct vsr_undo){ .credits = VSR_UNDO_PRICE };
}

void vsr_undo_retransmit(struct vsr_undo *undo, u32 episode, u32 end_seq, u32 now_us);

/* Notes that everything from @unacked on was still missing just before @now_us. */
void vsr_undo_wait(struct vsr_undo *undo, u32 unacked, u32 now_us, u32 min_rtt_us);

/* The peer asks for an undo. Returns true, once per recovery, if it must be denied. */
bool vsr_undo_deny(struct vsr_undo *undo, u32 episode);

#endif

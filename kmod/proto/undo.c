// SPDX-License-Identifier: GPL-2.0
#include "undo.h"

void vsr_undo_retransmit(struct vsr_undo *undo, u32 episode, u32 end_seq, u32 now_us)
{
	struct vsr_retransmission sent = { .end_seq = end_seq, .time_us = now_us };

	if (!undo->timing || episode != undo->episode) {
		undo->timing = true;
		undo->episode = episode;
		undo->oldest = sent;
		undo->newest = sent;
		undo->late = false;
		undo->settled = false;
		if (undo->credits < VSR_UNDO_CREDITS_MAX)
			undo->credits++;
	} else if (vsr_before(undo->newest.end_seq, end_seq)) {
		undo->newest = sent;
	}
}

void vsr_undo_wait(struct vsr_undo *undo, u32 unacked, u32 now_us, u32 min_rtt_us)
{
	if (!undo->timing)
		return;
	if (!vsr_before(unacked, undo->oldest.end_seq))
		undo->oldest = undo->newest;
	if (vsr_before(unacked, undo->oldest.end_seq) &&
	    now_us - undo->oldest.time_us > min_rtt_us - min_rtt_us / 8)
		undo->late = true;
}

bool vsr_undo_deny(struct vsr_undo *undo, u32 episode)
{
	/* TCP can start a recovery over data that it has already retransmitted. */
	if (!undo->late || (undo->settled && episode == undo->episode))
		return false;
	undo->episode = episode;
	undo->settled = true;
	if (undo->credits < VSR_UNDO_PRICE)
		return true;
	undo->credits -= VSR_UNDO_PRICE;
	return false;
}

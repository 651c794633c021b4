// SPDX-License-Identifier: GPL-2.0
/* Charges an undo to the flow's budget, and to its peer's account. */
#include "accounts.h"
#include "undos.h"

/* An undo is small if it is of this many segments, or this part of the window. */
#define SMALL_SEGMENTS 3U
#define SMALL_SHARE 16

bool vsr_undo_refuse(struct vsr_flow *flow, u32 episode, u32 resent, u32 window, bool timed_out)
{
	bool large = resent > max(window / SMALL_SHARE, SMALL_SEGMENTS);

	/* A timeout costs a forger more than a new connection's one undo gains. */
	if (vsr_undo_is_new(&flow->undo, episode) && !timed_out)
		vsr_account_note(flow, flow->undo.was_early ? VSR_UNDID_EARLY : VSR_UNDID);
	if (!vsr_undo_deny(&flow->undo, episode, large))
		return false;
	vsr_count(flow->vn, VSR_C_UNDOS_DENIED);
	return flow->mode >= VSR_MODE_ENFORCE;
}

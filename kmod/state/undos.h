/* SPDX-License-Identifier: GPL-2.0 */
/* A peer's requests to undo a window reduction. */
#ifndef _VSR_UNDOS_H
#define _VSR_UNDOS_H

#include "flow.h"

/*
 * The peer calls a recovery needless, which has @resent segments of a @window of them. Returns
 * true, once for each @episode, if TCP must not believe it. Holds the flow's lock.
 */
bool vsr_undo_refuse(struct vsr_flow *flow, u32 episode, u32 resent, u32 window, bool timed_out);

#endif

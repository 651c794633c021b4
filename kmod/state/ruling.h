/* SPDX-License-Identifier: GPL-2.0 */
/* What the rules and the operator have decided for one flow. */
#ifndef _VSR_RULING_H
#define _VSR_RULING_H

#include "flow.h"

/* All hold the flow's lock, unless nobody else knows the flow. */

/* Gives the flow what a new connection would get. */
void vsr_ruling_make(struct vsr_flow *flow, const struct vsr_view *view, u32 mark);

void vsr_ruling_review(struct vsr_flow *flow, const struct vsr_view *view, u32 mark);

/* Sets the flow's mode, after any change of the config or the socket's @mark. */
static inline void vsr_ruling_update(struct vsr_flow *flow, const struct vsr_view *view, u32 mark)
{
	if (unlikely(mark != flow->mark || vsr_view_stamp(view) != flow->stamp))
		vsr_ruling_review(flow, view, mark);
	if (flow->pinned)
		flow->mode = min_t(u8, flow->pin, view->mode_max);
	else
		flow->mode = min_t(u8, vsr_view_mode(view, &flow->overrides), flow->mode_limit);
}

#define VSR_UNPIN (-1)

/* The operator chooses the flow's @mode, or leaves it to the rules again. */
void vsr_ruling_pin(struct vsr_flow *flow, int mode);

#endif

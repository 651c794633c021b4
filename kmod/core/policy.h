/* SPDX-License-Identifier: GPL-2.0 */
/* What the rules and the operator have decided for one flow. */
#ifndef _VSR_POLICY_H
#define _VSR_POLICY_H

#include "audit.h"
#include "flow.h"

/* What the rules and the operator have decided for one flow. */

/* All hold the flow's lock, unless nobody else knows the flow. */

/* Gives the flow what a new connection would get. */
void vsr_rule_cache_init(struct vsr_flow *flow, const struct vsr_view *view, u32 mark);

void vsr_rule_cache_refresh(struct vsr_flow *flow, const struct vsr_view *view, u32 mark);

/* Sets the flow's mode, after any change of the config or the socket's @mark. */
static inline void vsr_flow_update_mode(struct vsr_flow *flow, const struct vsr_view *view, u32 mark)
{
	if (unlikely(mark != flow->mark || vsr_view_stamp(view) != flow->stamp))
		vsr_rule_cache_refresh(flow, view, mark);
	if (flow->pinned)
		flow->mode = min_t(u8, flow->pin, view->mode_max);
	else
		flow->mode = min_t(u8, vsr_view_mode(view, &flow->overrides), flow->mode_limit);
}

#define VSR_UNPIN (-1)

/* The operator chooses the flow's @mode, or leaves it to the rules again. */
void vsr_flow_pin(struct vsr_flow *flow, int mode);

/* What can be decided about a connection. All hold the flow's lock. */

/* These change only the flow. Their caller then brings its socket in line. */
void vsr_fall_back(struct vsr_flow *flow, enum vsr_cause cause);
void vsr_convict(struct vsr_flow *flow, enum vsr_cause cause);
void vsr_flow_reset(struct vsr_flow *flow, enum vsr_cause cause);

/* What the settings, the rules and the peer's conduct mean for a flow. All hold its lock. */

/* Sets its mode, which may end its session or doom it. Returns the tests that it should get. */
struct vsr_tests vsr_terms_settle(struct vsr_flow *flow, const struct vsr_view *view, u32 mark);

/* The cap that mode enforce sets, or would; 0 for none. */
u32 vsr_terms_window(const struct vsr_flow *flow, const struct vsr_view *view, bool sack);

#endif

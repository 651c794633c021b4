// SPDX-License-Identifier: GPL-2.0
/* Gives a flow its rule, and decides what a change of the rules means for it. */
#include "ruling.h"

static void take(struct vsr_flow *flow, struct vsr_rule *rule)
{
	flow->overrides = rule->overrides;
	atomic_long_inc(&rule->hits);
}

static struct vsr_rule *match(const struct vsr_flow *flow, const struct vsr_view *view,
			      const struct vsr_overrides *giving)
{
	return vsr_view_match(view, &(struct vsr_query){ &flow->tuple, flow->mark, giving });
}

static struct vsr_rule *start_afresh(struct vsr_flow *flow, const struct vsr_view *view)
{
	struct vsr_rule *rule = match(flow, view, NULL);

	flow->overrides = rule ? rule->overrides : (struct vsr_overrides){};
	flow->mode_limit = VSR_MODE_REQUIRE;
	flow->stamp = vsr_view_stamp(view);
	return rule;
}

void vsr_ruling_make(struct vsr_flow *flow, const struct vsr_view *view, u32 mark)
{
	struct vsr_rule *rule;

	flow->mark = mark;
	rule = start_afresh(flow, view);
	if (rule)
		atomic_long_inc(&rule->hits);
	vsr_ruling_update(flow, view, mark);
}

/* Its rule has gone. It gets what a new connection would, but no stricter mode by that. */
static void replace(struct vsr_flow *flow, const struct vsr_view *view, struct vsr_rule *rule)
{
	struct vsr_overrides old = flow->overrides;

	flow->overrides = rule ? rule->overrides : (struct vsr_overrides){};
	if (old.has_mode) {
		flow->mode_limit = min_t(u8, flow->mode_limit, old.mode);
	} else if (flow->overrides.mode > vsr_view_setting(view, VSR_SETTING_MODE)) {
		flow->overrides.has_mode = false;
		flow->overrides.mode = 0;
	}
}

/* An exemption that comes with mode require, or before it, is also meant for open sessions. */
static bool saves_from_reset(const struct vsr_flow *flow, const struct vsr_view *view,
			     const struct vsr_rule *rule)
{
	return rule->overrides.has_mode && rule->overrides.mode != VSR_MODE_REQUIRE &&
	       !flow->overrides.has_mode && !flow->session && (flow->accepted || flow->fallback) &&
	       vsr_view_setting(view, VSR_SETTING_MODE) == VSR_MODE_REQUIRE;
}

void vsr_ruling_review(struct vsr_flow *flow, const struct vsr_view *view, u32 mark)
{
	bool has_rule = !vsr_overrides_are_empty(&flow->overrides);
	struct vsr_rule *rule;

	/* An application may mark a socket after accept(). */
	if (mark != flow->mark) {
		flow->mark = mark;
		rule = start_afresh(flow, view);
		if (rule && rule->selector.mark_mask)
			atomic_long_inc(&rule->hits);
		return;
	}

	flow->stamp = vsr_view_stamp(view);
	rule = match(flow, view, NULL);
	if (has_rule && !match(flow, view, &flow->overrides))
		replace(flow, view, rule);
	/* One that is older than the hooks was adopted before the rules were loaded. */
	if (rule && ((flow->spared && !has_rule) || saves_from_reset(flow, view, rule)))
		take(flow, rule);
}

void vsr_ruling_pin(struct vsr_flow *flow, int mode)
{
	struct vsr_view view = vsr_view(flow->vn);

	flow->pinned = mode != VSR_UNPIN;
	if (flow->pinned)
		flow->pin = mode;
	else
		start_afresh(flow, &view);
}

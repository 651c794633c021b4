// SPDX-License-Identifier: GPL-2.0
/* Works out a flow's mode, its tests and its cap. */
#include "state/ruling.h"
#include "terms.h"
#include "verdict.h"

/* A legacy server that this host chose to connect to is left alone, unless told otherwise. */
static bool is_distrusted(const struct vsr_flow *flow)
{
	const struct vsr_overrides *overrides = &flow->overrides;

	return !flow->session && (flow->accepted || flow->fallback || flow->pinned ||
				  overrides->has_mode || overrides->window || overrides->audit);
}

u32 vsr_terms_window(const struct vsr_flow *flow, const struct vsr_view *view, bool sack)
{
	/* Without SACK, TCP believes duplicate ACKs, which prove nothing. */
	bool capped = flow->session ? !sack : is_distrusted(flow);
	u32 window = flow->auditing ? flow->audit.earned : VSR_FIRST_WINDOW;

	if (!capped)
		return 0;
	if (flow->overrides.has_window)
		return flow->overrides.window;
	if (vsr_view_window_is_fixed(view))
		return vsr_view_setting(view, VSR_SETTING_WINDOW);
	if (flow->sentence)
		window = min_t(u32, window, VSR_FIRST_WINDOW);
	return min_not_zero(window, vsr_view_setting(view, VSR_SETTING_CEILING));
}

static bool audit_in_force(const struct vsr_flow *flow, const struct vsr_view *view)
{
	/* In mode monitor, a liar has been reported and there is no more to learn. */
	if (flow->mode == VSR_MODE_MONITOR && flow->sentence)
		return false;
	return flow->overrides.has_audit ? flow->overrides.audit :
					   vsr_view_setting(view, VSR_SETTING_AUDIT);
}

static void update_mode(struct vsr_flow *flow, const struct vsr_view *view, u32 mark)
{
	vsr_ruling_update(flow, view, mark);
	if (flow->mode != VSR_MODE_OFF || !flow->session)
		return;
	flow->spared = true;
	if (flow->connecting)
		vsr_session_end(flow);
	else
		vsr_fall_back(flow, VSR_CAUSE_MODE_OFF);
}

struct vsr_tests vsr_terms_settle(struct vsr_flow *flow, const struct vsr_view *view, u32 mark)
{
	bool distrusted, testing;

	update_mode(flow, view, mark);
	if (flow->connecting)
		return (struct vsr_tests){};
	distrusted = is_distrusted(flow);
	if (distrusted && flow->mode == VSR_MODE_REQUIRE && (!flow->spared || flow->pinned))
		vsr_doom(flow, VSR_CAUSE_LEGACY_PEER);
	flow->guarding = flow->mode != VSR_MODE_OFF && (distrusted || flow->session);
	testing = flow->guarding && audit_in_force(flow, view);
	return (struct vsr_tests){ testing, testing && distrusted };
}

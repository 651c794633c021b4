// SPDX-License-Identifier: GPL-2.0
/* Carries a verdict into the flow, the counters and the log. */
#include "state/convicts.h"
#include "state/events.h"
#include "state/impact.h"
#include "verdict.h"

void vsr_doom(struct vsr_flow *flow, enum vsr_cause cause)
{
	if (flow->doomed)
		return;
	flow->doomed = true;
	flow->last_job = 0;
	vsr_count(flow->vn, VSR_C_RESETS);
	vsr_event(flow, VSR_EVENT_RESET, cause);
}

void vsr_fall_back(struct vsr_flow *flow, enum vsr_cause cause)
{
	static const u8 counter[] = {
		[VSR_CAUSE_BAD_PROOF]	= VSR_C_FALLBACK_BAD_PROOF,
		[VSR_CAUSE_NO_OPTION]	= VSR_C_FALLBACK_NO_OPTION,
		[VSR_CAUSE_UNSUPPORTED]	= VSR_C_FALLBACK_UNSUPPORTED,
		[VSR_CAUSE_MODE_OFF]	= VSR_C_FALLBACK_MODE_OFF,
		[VSR_CAUSE_ALTERED]	= VSR_C_FALLBACK_ALTERED,
	};

	vsr_session_end(flow);
	flow->fallback = cause;
	flow->stamp--;		/* a rule that exempts it has had no say while it was verified */
	vsr_count(flow->vn, VSR_C_FALLBACKS);
	vsr_count(flow->vn, counter[cause]);
	vsr_event(flow, VSR_EVENT_FALLBACK, cause);
}

static bool is_lenient(const struct vsr_flow *flow)
{
	return vsr_setting(flow->vn, VSR_SETTING_ON_CHEAT) == VSR_ON_CHEAT_CAP;
}

static enum vsr_sentence sentence_in_force(const struct vsr_flow *flow)
{
	if (flow->mode < VSR_MODE_ENFORCE)
		return VSR_REPORTED;
	return is_lenient(flow) && flow->mode != VSR_MODE_REQUIRE ? VSR_CAPPED : VSR_RESET;
}

void vsr_convict(struct vsr_flow *flow, enum vsr_cause cause)
{
	static const char *const actions[] = {
		[VSR_REPORTED] = "none", [VSR_CAPPED] = "cap", [VSR_RESET] = "reset",
	};
	enum vsr_sentence sentence = sentence_in_force(flow);

	/* A connection is one cheat, unless the operator has since become stricter. */
	if (sentence <= flow->sentence)
		return;
	flow->sentence = sentence;
	vsr_count(flow->vn, VSR_C_CHEATS);
	if (cause == VSR_CAUSE_FAILED_AUDIT)
		vsr_count(flow->vn, VSR_C_AUDITS_FAILED);
	vsr_event(flow, VSR_EVENT_CHEAT, cause);
	vsr_log_cheat(flow, cause, actions[sentence]);
	if (sentence != VSR_REPORTED)
		vsr_convicts_add(flow, cause);
	else if (!is_lenient(flow))
		vsr_impact_reset(flow);
	if (sentence == VSR_RESET)
		vsr_doom(flow, cause);
	else if (flow->session)
		vsr_fall_back(flow, cause);
}

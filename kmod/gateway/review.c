// SPDX-License-Identifier: GPL-2.0
/* Gives a transit its terms, and starts and stops following it. */
#include "judge/terms.h"
#include "judge/verdict.h"
#include "review.h"

static void stop_following(struct vsr_transit *transit)
{
	transit->following = false;
	transit->host_seen = false;
	transit->probed = false;
}

static void set_cap(struct vsr_transit *transit, u32 window)
{
	struct vsr_cap *cap = &transit->flow.cap;

	transit->window = window;
	if (!window || transit->flow.mode < VSR_MODE_ENFORCE) {
		cap->window = 0;
		cap->rate = 0;
		return;
	}
	if (!cap->window)
		transit->charged = transit->course.una;
	cap->window = window;
	cap->rate = min_t(u64, div_u64((u64)window * USEC_PER_SEC, cap->rtt_us), ULONG_MAX);
}

void vsr_review(struct vsr_transit *transit)
{
	const struct vsr_agreement *agreed = &transit->course.agreed;
	struct vsr_flow *flow = &transit->flow;
	struct vsr_view view = vsr_view(flow->vn);
	struct vsr_tests tests = {};
	struct vsr_sending sending;
	bool capped;

	if (!transit->alone)
		tests = vsr_terms_settle(flow, &view, flow->mark);
	if (transit->following && !flow->guarding)
		stop_following(transit);
	if (!transit->following)
		tests = (struct vsr_tests){};
	if (!vsr_audit_runs(flow, tests)) {
		vsr_course_sending(&transit->course, NULL, &sending);
		vsr_audit_switch(flow, tests, &sending, !agreed->no_sack);
		vsr_transit_drop_sample(transit);
	}
	capped = transit->following && !agreed->is_signed;
	set_cap(transit, capped ? vsr_terms_window(flow, &view, !agreed->no_sack) : 0);
}

void vsr_follow(struct vsr_transit *transit)
{
	transit->following = true;
	transit->doubting = false;
	transit->flawless_from = transit->course.una;
	transit->flawless_since = jiffies;
	transit->course.rtt_us = transit->flow.cap.rtt_us;
	transit->episode = (struct vsr_episode){};
	vsr_review(transit);
}

void vsr_lose_sight(struct vsr_transit *transit, bool certain)
{
	struct vsr_flow *flow = &transit->flow;

	if (certain && !transit->one_way)
		vsr_count(flow->vn, VSR_C_GATEWAY_ONE_WAY);
	transit->one_way |= certain;
	/* It is not the peer's fault. */
	flow->spared = true;
	if (flow->session)
		vsr_fall_back(flow, VSR_CAUSE_UNSUPPORTED);
	/* The counts of marks have moved on. */
	transit->course.agreed.tests_marks = false;
	flow->marks = (struct vsr_marks){};
	stop_following(transit);
	vsr_review(transit);
}

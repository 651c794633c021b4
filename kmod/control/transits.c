// SPDX-License-Identifier: GPL-2.0
/* Walks a gateway's flows, after the operator has changed something. */
#include "gateway/review.h"
#include "state/ruling.h"
#include "transits.h"

static int refresh(struct vsr_transit *transit, void *any_on)
{
	struct vsr_flow *flow = &transit->flow;

	if (!vsr_gateway_prefix(flow->vn, &flow->tuple.local)) {
		vsr_transit_remove(transit);
		return 0;
	}
	spin_lock_bh(&flow->lock);
	vsr_review(transit);
	if (vsr_transit_is_listed(transit) && flow->mode != VSR_MODE_OFF)
		*(bool *)any_on = true;
	spin_unlock_bh(&flow->lock);
	return 0;
}

bool vsr_refresh_transits(struct vsr_net *vn)
{
	bool any_on = false;

	vsr_transits_walk(vn->gateway, refresh, &any_on);
	return any_on;
}

struct pinning {
	const struct vsr_selector *selector;
	u64 id;
	int mode, matched;
};

static int pin(struct vsr_transit *transit, void *data)
{
	struct vsr_flow *flow = &transit->flow;
	struct pinning *pinning = data;

	if ((pinning->id && pinning->id != flow->id) ||
	    !vsr_selector_match(pinning->selector, &flow->tuple, 0))
		return 0;
	spin_lock_bh(&flow->lock);
	if (vsr_transit_is_listed(transit)) {
		vsr_ruling_pin(flow, pinning->mode);
		vsr_review(transit);
		pinning->matched++;
	}
	spin_unlock_bh(&flow->lock);
	return 0;
}

int vsr_pin_transits(struct vsr_net *vn, const struct vsr_selector *selector, u64 id, int mode)
{
	struct pinning pinning = { selector, id, mode };
	struct vsr_transit *transit;
	struct vsr_tuple tuple;

	if (!vsr_selector_tuple(selector, &tuple)) {
		vsr_transits_walk(vn->gateway, pin, &pinning);
		return pinning.matched;
	}
	rcu_read_lock();
	transit = vsr_transit_lookup(vn->gateway, &tuple);
	if (transit)
		pin(transit, &pinning);
	rcu_read_unlock();
	return pinning.matched;
}

// SPDX-License-Identifier: GPL-2.0
/* Walks a gateway's flows, after the operator has changed something. */
#include "core/policy.h"
#include "gateway/gateway.h"
#include "transits.h"

static int refresh(struct vsr_fwd_conn *conn, void *any_on)
{
	struct vsr_flow *flow = &conn->flow;

	if (!vsr_gateway_prefix(flow->vn, &flow->tuple.local)) {
		vsr_fwd_conn_remove(conn);
		return 0;
	}
	spin_lock_bh(&flow->lock);
	vsr_fwd_apply_policy(conn);
	if (vsr_fwd_conn_is_listed(conn) && flow->mode != VSR_MODE_OFF)
		*(bool *)any_on = true;
	spin_unlock_bh(&flow->lock);
	return 0;
}

bool vsr_refresh_fwd_conns(struct vsr_net *vn)
{
	bool any_on = false;

	vsr_fwd_conns_walk(vn->gateway, refresh, &any_on);
	return any_on;
}

struct pinning {
	const struct vsr_selector *selector;
	u64 id;
	int mode, matched;
};

static int pin(struct vsr_fwd_conn *conn, void *data)
{
	struct vsr_flow *flow = &conn->flow;
	struct pinning *pinning = data;

	if ((pinning->id && pinning->id != flow->id) ||
	    !vsr_selector_match(pinning->selector, &flow->tuple, 0))
		return 0;
	spin_lock_bh(&flow->lock);
	if (vsr_fwd_conn_is_listed(conn)) {
		vsr_flow_pin(flow, pinning->mode);
		vsr_fwd_apply_policy(conn);
		pinning->matched++;
	}
	spin_unlock_bh(&flow->lock);
	return 0;
}

int vsr_pin_fwd_conns(struct vsr_net *vn, const struct vsr_selector *selector, u64 id, int mode)
{
	struct pinning pinning = { selector, id, mode };
	struct vsr_fwd_conn *conn;
	struct vsr_tuple tuple;

	if (!vsr_selector_tuple(selector, &tuple)) {
		vsr_fwd_conns_walk(vn->gateway, pin, &pinning);
		return pinning.matched;
	}
	rcu_read_lock();
	conn = vsr_fwd_conn_lookup(vn->gateway, &tuple);
	if (conn)
		pin(conn, &pinning);
	rcu_read_unlock();
	return pinning.matched;
}

// SPDX-License-Identifier: GPL-2.0
/* Sends what custodies hold when it is due, and expires transits. */
#include <linux/wait_bit.h>

#include "custody.h"
#include "inbound.h"
#include "outbound.h"
#include "timers.h"

/* A little longer than the usual two hours between keepalives (RFC 5382). */
#define IDLE_LIFETIME (124 * 60 * HZ)
#define CROWDED_LIFETIME (2 * 60 * HZ)
#define CLOSED_LIFETIME (10 * HZ)
/* The host of a doomed connection may have missed its reset, and be backing off. */
#define DOOMED_LIFETIME (2 * 60 * HZ)

static void attend(struct work_struct *work)
{
	struct vsr_custody *custody = container_of(to_delayed_work(work), struct vsr_custody, work);
	struct vsr_transit *transit = custody->transit;
	struct sk_buff_head repairs;
	struct sk_buff *update;
	bool done;

	__skb_queue_head_init(&repairs);
	rcu_read_lock();
	local_bh_disable();
	spin_lock(&transit->flow.lock);
	update = vsr_custody_attend(custody, &repairs);
	done = !transit->custody;
	spin_unlock(&transit->flow.lock);
	vsr_outbound_repair(transit, &repairs);
	if (update)
		vsr_inbound_update(transit, update);
	local_bh_enable();
	rcu_read_unlock();
	if (done)
		vsr_custody_free(custody);
}

static u32 lifetime(const struct vsr_transit *transit, bool crowded)
{
	if (transit->flow.doomed && transit->reset)
		return crowded ? CLOSED_LIFETIME : DOOMED_LIFETIME;
	if (vsr_transit_is_closed(transit))
		return CLOSED_LIFETIME;
	return crowded ? CROWDED_LIFETIME : IDLE_LIFETIME;
}

static void shrink(struct vsr_transit *transit)
{
	if (transit->flow.session)
		vsr_ledger_shrink(&transit->flow.session->receiver.ledger);
	vsr_transit_drop_sample(transit);
}

struct round {
	bool crowded;
	unsigned int live;
};

static int visit(struct vsr_transit *transit, void *data)
{
	struct vsr_flow *flow = &transit->flow;
	struct round *round = data;
	bool expired;

	spin_lock_bh(&flow->lock);
	if (flow->active)
		transit->idle_since = jiffies;
	else
		shrink(transit);
	flow->active = false;
	/* ACKs that went round the gateway may have made it too large, and the cap too small. */
	transit->course.scale = transit->course.agreed.scale;
	expired = (u32)jiffies - transit->idle_since >= lifetime(transit, round->crowded);
	if (expired && !vsr_transit_is_closed(transit))
		vsr_count(flow->vn, VSR_C_GATEWAY_EXPIRED);
	round->live += !expired && !vsr_transit_is_closed(transit);
	spin_unlock_bh(&flow->lock);
	if (expired)
		vsr_transit_remove(transit);
	return 0;
}

static unsigned int reap(struct rhashtable *flows)
{
	struct vsr_gateway *gw = container_of(flows, struct vsr_gateway, flows);
	struct round round = { vsr_transits_are_crowded(gw) };

	vsr_transits_walk(gw, visit, &round);
	/* A full table takes no insertion that could end a long rest, and needs the room. */
	return round.crowded ? 0 : round.live;
}

void vsr_timers_init(struct vsr_gateway *gw)
{
	gw->attend = attend;
	vsr_rounds_init(&gw->reaper, &gw->flows, reap);
}

static int remove(struct vsr_transit *transit, void *unused)
{
	vsr_transit_remove(transit);
	return 0;
}

void vsr_timers_stop(struct vsr_gateway *gw)
{
	vsr_rounds_stop(&gw->reaper);
	/* A walk can miss some while the table shrinks. */
	while (atomic_read(&gw->flows.nelems))
		vsr_transits_walk(gw, remove, NULL);
	wait_var_event(&gw->custodies, !atomic_read(&gw->custodies));
}

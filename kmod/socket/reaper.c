// SPDX-License-Identifier: GPL-2.0
/* Frees the flows whose sockets have gone. */
#include <linux/rhashtable.h>

#include "binding.h"
#include "cap.h"
#include "compat.h"
#include "lookup.h"
#include "reaper.h"

#define REAP_BATCH 256

/* A time-wait socket still owes a verified peer its proofs, and a legacy one nothing. */
static bool has_socket(const struct vsr_flow *flow)
{
	struct sock *sk = vsr_socket_lookup(flow->vn->net, &flow->tuple, flow->ifindex, 0);
	bool alive;

	if (!sk)
		return false;
	alive = vsr_socket_id(sk) == flow->id && (sk_fullsock(sk) || READ_ONCE(flow->session));
	sock_gen_put(sk);
	return alive;
}

/* Returns whether it found the socket. An active flow may have just lost its own. */
static bool visit(struct vsr_flow *flow)
{
	bool active;

	spin_lock_bh(&flow->lock);
	active = flow->active;
	flow->active = false;
	if (flow->session && !active)
		vsr_ledger_shrink(&flow->session->receiver.ledger);
	spin_unlock_bh(&flow->lock);
	if (active)
		return false;

	/* A look-up can miss a socket that is just changing its form, so ask twice. */
	if (!has_socket(flow) && !has_socket(flow)) {
		vsr_flow_unbind(flow);
		return false;
	}
	return true;
}

static unsigned int reap(struct rhashtable *flows)
{
	unsigned int count = 0, live = 0;
	struct rhashtable_iter iter;
	struct vsr_flow *flow;

	rhashtable_walk_enter(flows, &iter);
	vsr_walk_start(&iter);
	while ((flow = rhashtable_walk_next(&iter))) {
		/* An error means a resize, after which the walk starts over. */
		if (!IS_ERR(flow))
			live += visit(flow);
		if (++count % REAP_BATCH == 0) {
			rhashtable_walk_stop(&iter);
			cond_resched();
			vsr_walk_start(&iter);
		}
	}
	rhashtable_walk_stop(&iter);
	rhashtable_walk_exit(&iter);
	return live;
}

void vsr_reaper_init(struct vsr_net *vn)
{
	vsr_rounds_init(&vn->reaper, &vn->flows, reap);
}

static void free_entry(void *entry, void *unused)
{
	struct vsr_flow *flow = entry;

	rcu_read_lock();
	vsr_cap_end(&flow->cap);
	rcu_read_unlock();
	vsr_flow_free(flow);
}

void vsr_reaper_exit(struct vsr_net *vn)
{
	vsr_rounds_stop(&vn->reaper);
	rhashtable_free_and_destroy(&vn->flows, free_entry, NULL);
}

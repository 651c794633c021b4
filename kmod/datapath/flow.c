// SPDX-License-Identifier: GPL-2.0
#include <linux/rhashtable.h>
#include <linux/slab.h>

#include "compat.h"
#include "crypto.h"
#include "flow.h"
#include "socket.h"

#define REAP_INTERVAL HZ
/* The reaper rests for one more interval for each of this many flows. */
#define REAP_FLOWS_PER_INTERVAL 65536
#define REAP_BATCH 256

static struct kmem_cache *flow_cache __read_mostly;
static struct kmem_cache *session_cache __read_mostly;

static const struct rhashtable_params flow_params = {
	.head_offset		= offsetof(struct vsr_flow, node),
	.key_offset		= offsetof(struct vsr_flow, id),
	.key_len		= sizeof_field(struct vsr_flow, id),
	.automatic_shrinking	= true,
};

int vsr_session_start(struct vsr_flow *flow, u32 isn)
{
	struct vsr_session *session = kmem_cache_alloc(session_cache, GFP_ATOMIC | __GFP_NOWARN);

	if (!session)
		return -ENOMEM;
	vsr_keys_generate(&session->sender.keys);
	vsr_sender_init(&session->sender, isn);
	vsr_receiver_init(&session->receiver, 0);
	session->failures_since = 0;
	session->failures = 0;
	session->answered = false;
	session->aiming = false;
	flow->session = session;
	return 0;
}

void vsr_session_end(struct vsr_flow *flow)
{
	struct vsr_session *session = flow->session;

	if (!session)
		return;
	flow->proven_before_fallback = session->sender.proven;
	flow->session = NULL;
	vsr_ledger_destroy(&session->receiver.ledger);
	memzero_explicit(&session->sender, sizeof(session->sender));
	kmem_cache_free(session_cache, session);
}

struct vsr_flow *vsr_flow_alloc(struct vsr_net *vn, const struct vsr_tuple *tuple)
{
	struct vsr_flow *flow = kmem_cache_zalloc(flow_cache, GFP_ATOMIC | __GFP_NOWARN);

	if (!flow)
		return NULL;
	flow->vn = vn;
	flow->tuple = *tuple;
	flow->active = true;
	spin_lock_init(&flow->lock);
	vsr_cap_init(&flow->cap, 0);
	vsr_undo_init(&flow->undo);
	return flow;
}

void vsr_flow_free(struct vsr_flow *flow)
{
	vsr_session_end(flow);
	kfree(flow->withheld);
	kmem_cache_free(flow_cache, flow);
}

void vsr_flow_bind(struct vsr_flow *flow, struct sock *sk)
{
	flow->id = vsr_socket_make_id(sk);
	flow->ifindex = READ_ONCE(sk->sk_bound_dev_if);
	flow->mark = READ_ONCE(sk->sk_mark);
	flow->overrides = vsr_rules_match(flow->vn, &flow->tuple, flow->mark);
	flow->mode = vsr_overrides_mode(flow->vn, &flow->overrides);
}

int vsr_flow_insert(struct vsr_flow *flow)
{
	struct vsr_net *vn = flow->vn;
	int err = rhashtable_lookup_insert_fast(&vn->flows, &flow->node, flow_params);

	if (!err && !delayed_work_pending(&vn->reaper))
		queue_delayed_work(vsr_workqueue, &vn->reaper, REAP_INTERVAL);
	return err;
}

static void free_rcu(struct rcu_head *rcu)
{
	vsr_flow_free(container_of(rcu, struct vsr_flow, rcu));
}

void vsr_flow_remove(struct vsr_flow *flow)
{
	if (!rhashtable_remove_fast(&flow->vn->flows, &flow->node, flow_params))
		call_rcu(&flow->rcu, free_rcu);
}

struct vsr_flow *vsr_flow_find(struct vsr_net *vn, const struct sock *sk)
{
	u64 id = vsr_socket_id(sk);
	struct vsr_flow *flow = id ? rhashtable_lookup(&vn->flows, &id, flow_params) : NULL;

	/* A socket keeps its cookie when it is disconnected and used again. */
	if (flow && flow->tuple.remote_port != ntohs(READ_ONCE(sk->sk_dport))) {
		vsr_flow_remove(flow);
		return NULL;
	}
	return flow;
}

struct vsr_flow *vsr_flow_adopt(struct vsr_net *vn, struct sock *sk, bool accepted,
				u64 handshake_us)
{
	struct vsr_tuple tuple;
	struct vsr_flow *flow;

	vsr_socket_tuple(sk, &tuple);
	flow = vsr_flow_alloc(vn, &tuple);
	if (!flow)
		return NULL;
	flow->accepted = accepted;
	vsr_cap_init(&flow->cap, handshake_us);
	vsr_flow_bind(flow, sk);
	if (vsr_flow_insert(flow)) {
		vsr_flow_free(flow);
		return vsr_flow_find(vn, sk);
	}
	vsr_count(vn, VSR_C_CONNS_LEGACY);
	return flow;
}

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

static void visit(struct vsr_flow *flow)
{
	bool active;

	spin_lock_bh(&flow->lock);
	active = flow->active;
	flow->active = false;
	if (flow->session && !active)
		vsr_ledger_shrink(&flow->session->receiver.ledger);
	spin_unlock_bh(&flow->lock);

	/* A look-up can miss a socket that is just changing its form, so ask twice. */
	if (!active && !has_socket(flow) && !has_socket(flow))
		vsr_flow_remove(flow);
}

static void reap(struct work_struct *work)
{
	struct vsr_net *vn = container_of(to_delayed_work(work), struct vsr_net, reaper);
	struct rhashtable_iter iter;
	unsigned int count = 0;
	struct vsr_flow *flow;

	rhashtable_walk_enter(&vn->flows, &iter);
	rhashtable_walk_start(&iter);
	while ((flow = rhashtable_walk_next(&iter))) {
		/* An error means a resize, after which the walk starts over. */
		if (!IS_ERR(flow))
			visit(flow);
		if (++count % REAP_BATCH == 0) {
			rhashtable_walk_stop(&iter);
			cond_resched();
			rhashtable_walk_start(&iter);
		}
	}
	rhashtable_walk_stop(&iter);
	rhashtable_walk_exit(&iter);

	count = atomic_read(&vn->flows.nelems);
	if (count)
		queue_delayed_work(vsr_workqueue, &vn->reaper,
				   REAP_INTERVAL * (1 + count / REAP_FLOWS_PER_INTERVAL));
}

int vsr_flows_init(struct vsr_net *vn)
{
	INIT_DELAYED_WORK(&vn->reaper, reap);
	return rhashtable_init(&vn->flows, &flow_params);
}

static void free_entry(void *flow, void *unused)
{
	vsr_flow_free(flow);
}

/* No hook can be running. */
void vsr_flows_destroy(struct vsr_net *vn)
{
	cancel_delayed_work_sync(&vn->reaper);
	rhashtable_free_and_destroy(&vn->flows, free_entry, NULL);
}

int vsr_flow_caches_init(void)
{
	flow_cache = KMEM_CACHE(vsr_flow, SLAB_NO_MERGE);
	session_cache = KMEM_CACHE(vsr_session, SLAB_NO_MERGE);
	if (flow_cache && session_cache)
		return 0;
	vsr_flow_caches_exit();
	return -ENOMEM;
}

void vsr_flow_caches_exit(void)
{
	rcu_barrier();
	kmem_cache_destroy(session_cache);
	kmem_cache_destroy(flow_cache);
}

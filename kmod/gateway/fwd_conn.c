// SPDX-License-Identifier: GPL-2.0
/* Makes, finds and frees transits. */
#include <linux/random.h>
#include <linux/rhashtable.h>
#include <linux/slab.h>

#include "compat.h"
#include "core/peers.h"
#include "core/policy.h"
#include "gateway.h"

/* Flows are charged to no cgroup, so a user's own namespace gets few. */
#define UNPRIVILEGED_FLOWS_MAX 16384U
#define WALK_BATCH 256

struct workqueue_struct *vsr_gateway_workqueue __read_mostly;
static struct kmem_cache *cache __read_mostly;
static atomic64_t last_id = ATOMIC64_INIT(VSR_FIRST_FWD_ID);

static struct {
	u32 address[4], port[2];
	u64 odd;
} secret __read_mostly;

/* NH, the universal hash of UMAC (RFC 4418). */
static __always_inline u64 hash_end(const struct in6_addr *address, u16 port, bool ipv4)
{
	const u32 *word = (__force const u32 *)address->s6_addr32;
	u64 sum = mul_u32_u32(word[3] + secret.address[3], port + secret.port[0]);

	if (ipv4)
		return sum;
	return sum + mul_u32_u32(word[0] + secret.address[0], word[1] + secret.address[1]) +
	       mul_u32_u32(word[2] + secret.address[2], secret.port[1]);
}

/* The same for both directions, so that a packet needs one look-up and no prefix. */
static __always_inline u32 hash(const void *key, u32 len, u32 seed)
{
	const struct vsr_tuple *tuple = key;
	bool ipv4 = vsr_tuple_is_ipv4(tuple);
	u64 a = hash_end(&tuple->local, tuple->local_port, ipv4) * secret.odd;
	u64 b = hash_end(&tuple->remote, tuple->remote_port, ipv4) * secret.odd;

	/* A product, since a peer could keep a sum the same by moving both ends. */
	return mul_u32_u32(upper_32_bits(a) ^ seed, upper_32_bits(b) ^ seed) >> 16;
}

static __always_inline int differs(struct rhashtable_compare_arg *arg, const void *object)
{
	const struct vsr_fwd_conn *conn = object;
	const struct vsr_tuple *own = &conn->flow.tuple, *key = arg->key;

	if (vsr_fwd_conn_is_local(conn, key))
		return key->remote_port != own->remote_port ||
		       !ipv6_addr_equal(&key->remote, &own->remote);
	return key->local_port != own->remote_port || key->remote_port != own->local_port ||
	       !ipv6_addr_equal(&key->local, &own->remote) ||
	       !ipv6_addr_equal(&key->remote, &own->local);
}

static const struct rhashtable_params params = {
	.head_offset		= offsetof(struct vsr_fwd_conn, flow.node),
	.key_offset		= offsetof(struct vsr_fwd_conn, flow.tuple),
	.key_len		= sizeof(struct vsr_tuple),
	.hashfn			= hash,
	.obj_cmpfn		= differs,
	.nelem_hint		= 1,
	.automatic_shrinking	= true,
};

static unsigned int capacity(const struct vsr_gateway *gw)
{
	u32 limit = vsr_setting(gw->vn, VSR_SETTING_GATEWAY_FLOWS);

	return vsr_net_is_unprivileged(gw->vn) ? min(limit, UNPRIVILEGED_FLOWS_MAX) : limit;
}

bool vsr_fwd_conns_have_room(const struct vsr_gateway *gw)
{
	return atomic_read(&gw->flows.nelems) < capacity(gw);
}

bool vsr_fwd_conns_are_crowded(const struct vsr_gateway *gw)
{
	return atomic_read(&gw->flows.nelems) > capacity(gw) / 8 * 7;
}

struct vsr_fwd_conn *vsr_fwd_conn_alloc(struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	struct vsr_fwd_conn *conn = kmem_cache_zalloc(cache, GFP_ATOMIC | __GFP_NOWARN);

	if (!conn)
		return NULL;
	vsr_flow_init(&conn->flow, gw->vn, tuple);
	conn->flow.forwarded = true;
	conn->flow.id = atomic64_inc_return(&last_id);
	refcount_set(&conn->users, 1);
	return conn;
}

static void free_rcu(struct rcu_head *rcu)
{
	struct vsr_fwd_conn *conn = container_of(rcu, struct vsr_fwd_conn, flow.rcu);

	vsr_flow_destroy(&conn->flow);
	consume_skb(conn->sample);
	kmem_cache_free(cache, conn);
}

void vsr_fwd_conn_put(struct vsr_fwd_conn *conn)
{
	if (refcount_dec_and_test(&conn->users))
		call_rcu(&conn->flow.rcu, free_rcu);
}

int vsr_fwd_conn_insert(struct vsr_gateway *gw, struct vsr_fwd_conn *conn)
{
	int err = rhashtable_lookup_insert_fast(&gw->flows, &conn->flow.node, params);

	if (!err)
		vsr_reaper_note_insert(&gw->reaper);
	return err;
}

void vsr_fwd_conn_remove(struct vsr_fwd_conn *conn)
{
	struct vsr_flow *flow = &conn->flow;

	if (rhashtable_remove_fast(&flow->vn->gateway->flows, &flow->node, params))
		return;
	spin_lock_bh(&flow->lock);
	conn->gone = true;
	vsr_flow_close_audit(flow);
	if (conn->queue)
		mod_delayed_work(vsr_gateway_workqueue, &conn->queue->work, 0);
	spin_unlock_bh(&flow->lock);
	vsr_fwd_conn_put(conn);
}

struct vsr_fwd_conn *vsr_fwd_conn_lookup(struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	return rhashtable_lookup(&gw->flows, tuple, params);
}

int vsr_fwd_conns_resume(struct rhashtable_iter *iter,
			int (*visit)(struct vsr_fwd_conn *conn, void *data), void *data)
{
	struct vsr_fwd_conn *conn;
	unsigned int count = 0;
	int err = 0;

	vsr_walk_start(iter);
	for (conn = rhashtable_walk_peek(iter); conn; conn = rhashtable_walk_next(iter)) {
		/* An error means a resize, after which the walk starts over. */
		err = IS_ERR(conn) ? 0 : visit(conn, data);
		if (err)
			break;
		if (++count % WALK_BATCH == 0) {
			rhashtable_walk_stop(iter);
			cond_resched();
			vsr_walk_start(iter);
		}
	}
	rhashtable_walk_stop(iter);
	return err;
}

void vsr_fwd_conns_walk(struct vsr_gateway *gw,
		       int (*visit)(struct vsr_fwd_conn *conn, void *data), void *data)
{
	struct rhashtable_iter iter;

	rhashtable_walk_enter(&gw->flows, &iter);
	vsr_fwd_conns_resume(&iter, visit, data);
	rhashtable_walk_exit(&iter);
}

int vsr_fwd_conns_init(struct vsr_gateway *gw)
{
	return rhashtable_init(&gw->flows, &params);
}

int vsr_fwd_cache_init(void)
{
	get_random_bytes(&secret, sizeof(secret));
	secret.odd |= 1;
	vsr_gateway_workqueue = alloc_workqueue(KBUILD_MODNAME "_gateway", WQ_PERCPU, 0);
	cache = KMEM_CACHE(vsr_fwd_conn, SLAB_NO_MERGE);
	return vsr_gateway_workqueue && cache ? 0 : -ENOMEM;
}

void vsr_fwd_cache_exit(void)
{
	if (vsr_gateway_workqueue)
		destroy_workqueue(vsr_gateway_workqueue);
	rcu_barrier();
	kmem_cache_destroy(cache);
}

static void stop_tracking(struct vsr_fwd_conn *conn)
{
	conn->tracking = false;
	conn->host_seen = false;
	conn->probed = false;
}

static void set_cap(struct vsr_fwd_conn *conn, u32 window)
{
	struct vsr_cap *cap = &conn->flow.cap;

	conn->window = window;
	if (!window || conn->flow.mode < VSR_MODE_ENFORCE) {
		cap->window = 0;
		cap->rate = 0;
		return;
	}
	if (!cap->window)
		conn->charged = conn->track.una;
	cap->window = window;
	cap->rate = min_t(u64, div_u64((u64)window * USEC_PER_SEC, cap->rtt_us), ULONG_MAX);
}

void vsr_fwd_apply_policy(struct vsr_fwd_conn *conn)
{
	const struct vsr_syn_options *syn = &conn->track.syn;
	struct vsr_flow *flow = &conn->flow;
	struct vsr_view view = vsr_view(flow->vn);
	struct vsr_tests tests = {};
	struct vsr_sending sending;
	bool capped;

	if (!conn->bypass)
		tests = vsr_terms_settle(flow, &view, flow->mark);
	if (conn->tracking && !flow->guarding)
		stop_tracking(conn);
	if (!conn->tracking)
		tests = (struct vsr_tests){};
	if (!vsr_audit_runs(flow, tests)) {
		vsr_tcp_track_sending(&conn->track, NULL, &sending);
		vsr_audit_switch(flow, tests, &sending, !syn->no_sack);
		vsr_fwd_conn_drop_sample(conn);
	}
	capped = conn->tracking && !syn->is_signed;
	set_cap(conn, capped ? vsr_terms_window(flow, &view, !syn->no_sack) : 0);
}

void vsr_start_tracking(struct vsr_fwd_conn *conn)
{
	conn->tracking = true;
	conn->probing = false;
	conn->flawless_from = conn->track.una;
	conn->flawless_since = jiffies;
	conn->track.rtt_us = conn->flow.cap.rtt_us;
	conn->recovery = (struct vsr_recovery){};
	vsr_fwd_apply_policy(conn);
}

void vsr_route_is_asymmetric(struct vsr_fwd_conn *conn, bool certain)
{
	struct vsr_flow *flow = &conn->flow;

	if (certain && !conn->one_way)
		vsr_count(flow->vn, VSR_C_GATEWAY_ONE_WAY);
	conn->one_way |= certain;
	/* It is not the peer's fault. */
	flow->require_exempt = true;
	if (flow->session)
		vsr_fall_back(flow, VSR_CAUSE_UNSUPPORTED);
	/* The counts of marks have moved on. */
	conn->track.syn.ecn_testable = false;
	flow->ecn_test = (struct vsr_ecn_test){};
	stop_tracking(conn);
	vsr_fwd_apply_policy(conn);
}

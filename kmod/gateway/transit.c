// SPDX-License-Identifier: GPL-2.0
/* Makes, finds and frees transits. */
#include <linux/random.h>
#include <linux/rhashtable.h>
#include <linux/slab.h>

#include "compat.h"
#include "state/accounts.h"
#include "transit.h"

/* Flows are charged to no cgroup, so a user's own namespace gets few. */
#define UNPRIVILEGED_FLOWS_MAX 16384U
#define WALK_BATCH 256

struct workqueue_struct *vsr_gateway_workqueue __read_mostly;
static struct kmem_cache *cache __read_mostly;
static atomic64_t last_id = ATOMIC64_INIT(VSR_FIRST_TRANSIT_ID);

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
	const struct vsr_transit *transit = object;
	const struct vsr_tuple *own = &transit->flow.tuple, *key = arg->key;

	if (vsr_transit_is_local(transit, key))
		return key->remote_port != own->remote_port ||
		       !ipv6_addr_equal(&key->remote, &own->remote);
	return key->local_port != own->remote_port || key->remote_port != own->local_port ||
	       !ipv6_addr_equal(&key->local, &own->remote) ||
	       !ipv6_addr_equal(&key->remote, &own->local);
}

static const struct rhashtable_params params = {
	.head_offset		= offsetof(struct vsr_transit, flow.node),
	.key_offset		= offsetof(struct vsr_transit, flow.tuple),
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

bool vsr_transits_have_room(const struct vsr_gateway *gw)
{
	return atomic_read(&gw->flows.nelems) < capacity(gw);
}

bool vsr_transits_are_crowded(const struct vsr_gateway *gw)
{
	return atomic_read(&gw->flows.nelems) > capacity(gw) / 8 * 7;
}

struct vsr_transit *vsr_transit_alloc(struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	struct vsr_transit *transit = kmem_cache_zalloc(cache, GFP_ATOMIC | __GFP_NOWARN);

	if (!transit)
		return NULL;
	vsr_flow_init(&transit->flow, gw->vn, tuple);
	transit->flow.forwarded = true;
	transit->flow.id = atomic64_inc_return(&last_id);
	refcount_set(&transit->users, 1);
	return transit;
}

static void free_rcu(struct rcu_head *rcu)
{
	struct vsr_transit *transit = container_of(rcu, struct vsr_transit, flow.rcu);

	vsr_flow_destroy(&transit->flow);
	consume_skb(transit->sample);
	kmem_cache_free(cache, transit);
}

void vsr_transit_put(struct vsr_transit *transit)
{
	if (refcount_dec_and_test(&transit->users))
		call_rcu(&transit->flow.rcu, free_rcu);
}

int vsr_transit_insert(struct vsr_gateway *gw, struct vsr_transit *transit)
{
	int err = rhashtable_lookup_insert_fast(&gw->flows, &transit->flow.node, params);

	if (!err)
		vsr_rounds_inserted(&gw->reaper);
	return err;
}

void vsr_transit_remove(struct vsr_transit *transit)
{
	struct vsr_flow *flow = &transit->flow;

	if (rhashtable_remove_fast(&flow->vn->gateway->flows, &flow->node, params))
		return;
	spin_lock_bh(&flow->lock);
	transit->gone = true;
	vsr_account_close(flow);
	if (transit->custody)
		mod_delayed_work(vsr_gateway_workqueue, &transit->custody->work, 0);
	spin_unlock_bh(&flow->lock);
	vsr_transit_put(transit);
}

struct vsr_transit *vsr_transit_lookup(struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	return rhashtable_lookup(&gw->flows, tuple, params);
}

int vsr_transits_resume(struct rhashtable_iter *iter,
			int (*visit)(struct vsr_transit *transit, void *data), void *data)
{
	struct vsr_transit *transit;
	unsigned int count = 0;
	int err = 0;

	vsr_walk_start(iter);
	for (transit = rhashtable_walk_peek(iter); transit; transit = rhashtable_walk_next(iter)) {
		/* An error means a resize, after which the walk starts over. */
		err = IS_ERR(transit) ? 0 : visit(transit, data);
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

void vsr_transits_walk(struct vsr_gateway *gw,
		       int (*visit)(struct vsr_transit *transit, void *data), void *data)
{
	struct rhashtable_iter iter;

	rhashtable_walk_enter(&gw->flows, &iter);
	vsr_transits_resume(&iter, visit, data);
	rhashtable_walk_exit(&iter);
}

int vsr_transits_init(struct vsr_gateway *gw)
{
	return rhashtable_init(&gw->flows, &params);
}

int vsr_transit_cache_init(void)
{
	get_random_bytes(&secret, sizeof(secret));
	secret.odd |= 1;
	vsr_gateway_workqueue = alloc_workqueue(KBUILD_MODNAME "_gateway", WQ_PERCPU, 0);
	cache = KMEM_CACHE(vsr_transit, SLAB_NO_MERGE);
	return vsr_gateway_workqueue && cache ? 0 : -ENOMEM;
}

void vsr_transit_cache_exit(void)
{
	if (vsr_gateway_workqueue)
		destroy_workqueue(vsr_gateway_workqueue);
	rcu_barrier();
	kmem_cache_destroy(cache);
}

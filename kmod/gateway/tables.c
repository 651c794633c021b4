// SPDX-License-Identifier: GPL-2.0
/* A gateway's fixed-size tables: handshakes, Bloom filters, and the cache of hosts and MTUs. */
#include <linux/random.h>
#include <linux/slab.h>

#include "gateway.h"

#define HANDSHAKES 16384
#define HOST_CACHE_SIZE 4096
#define HOST_CACHE_LIFETIME (10 * 60 * HZ)
#define FILTER_BITS SZ_1M
/* Periods of 256 seconds, and of 137 minutes. */
#define SYN_FILTER_SHIFT 8
#define LOST_FILTER_SHIFT 13
/* In place of a port. */
#define DETAIL_MTU BIT(16)

struct handshake {
	struct vsr_entry entry;
	struct vsr_syn_entry handshake;
	bool by_isn;
};

struct cached {
	struct vsr_entry entry;
	u16 value;
};

static struct vsr_key key_of(const struct vsr_gateway *gw, const struct vsr_tuple *tuple,
			     const u32 *isn)
{
	u64 host = __ipv6_addr_jhash(&tuple->local, gw->secret + !isn) ^ (isn ? *isn : 0);

	return vsr_key(gw->vn, &tuple->remote,
		       host << 32 | (u32)tuple->local_port << 16 | tuple->remote_port);
}

bool vsr_syn_entry_read(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn,
			struct vsr_syn_entry *handshake)
{
	struct handshake *found = vsr_table_find(&gw->handshakes, key_of(gw, tuple, isn));

	if (!found)
		return false;
	*handshake = found->handshake;
	vsr_table_put(&gw->handshakes, found);
	return true;
}

/* A full table evicts what expires first, so a flood cannot evict the hosts' own SYNs. */
static unsigned long lifetime(const struct vsr_syn_entry *handshake)
{
	return (handshake->accepted ? 1 : 2) * VSR_HANDSHAKE_SECONDS * HZ;
}

static void evict_handshake(struct vsr_table *table, const void *entry)
{
	struct vsr_gateway *gw = container_of(table, struct vsr_gateway, handshakes);
	const struct handshake *slot = entry;
	const struct vsr_syn_entry *handshake = &slot->handshake;
	u64 written = slot->entry.expires - lifetime(handshake);
	bool lost = time_is_after_jiffies64(written + VSR_HANDSHAKE_RECENT_SECONDS * HZ);

	/* Once it is answered, a handshake has a second entry. */
	if (slot->by_isn && handshake->replied)
		return;
	/* The overflow has no room for the length of data on a SYN or SYN-ACK. */
	if (handshake->accepted && handshake->replied &&
	    handshake->peer_next == handshake->peer_isn + 1 &&
	    handshake->host_next == handshake->host_isn + 1)
		lost = vsr_overflow_add(gw->overflow, &slot->entry.key, handshake);
	if (lost)
		vsr_count(gw->vn, VSR_C_GATEWAY_EVICTED);
}

void vsr_syn_entry_write(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn,
			 const struct vsr_syn_entry *handshake)
{
	struct handshake *slot = vsr_table_get(&gw->handshakes, key_of(gw, tuple, isn));

	slot->handshake = *handshake;
	slot->by_isn = isn;
	vsr_entry_keep(&slot->entry, lifetime(handshake));
	vsr_table_put(&gw->handshakes, slot);
}

static void erase(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn)
{
	struct handshake *found = vsr_table_find(&gw->handshakes, key_of(gw, tuple, isn));

	if (!found)
		return;
	found->entry.expires = 0;
	vsr_table_put(&gw->handshakes, found);
}

bool vsr_syn_entry_recall(struct vsr_gateway *gw, const struct vsr_tuple *tuple, u32 host_isn,
			  struct vsr_syn_entry *handshake)
{
	struct vsr_key key = key_of(gw, tuple, NULL);

	return vsr_overflow_find(gw->overflow, &key, host_isn, handshake);
}

void vsr_syn_entry_finish(struct vsr_gateway *gw, const struct vsr_tuple *tuple,
			  const struct vsr_syn_entry *handshake)
{
	erase(gw, tuple, NULL);
	if (!handshake->accepted)
		return;
	erase(gw, tuple, &handshake->peer_isn);
	vsr_syn_entry_recall(gw, tuple, handshake->host_isn, NULL);
}

static unsigned int bit_of(const struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	return jhash2((const u32 *)tuple, sizeof(*tuple) / sizeof(u32), gw->secret) % FILTER_BITS;
}

/* By the clock and not by the count, or a flood could make the filter forget a liar. */
void vsr_filter_add(struct vsr_gateway *gw, struct vsr_filter *filter,
		    const struct vsr_tuple *tuple)
{
	u32 period = ktime_get_seconds() >> filter->shift, i = period % 2;

	/* Pairs with the release below, so that no bit is set before the clearing. */
	if (unlikely(smp_load_acquire(&filter->period[i]) != period)) {
		spin_lock_bh(&filter->lock);
		if (filter->period[i] != period)
			bitmap_zero(filter->bits[i], FILTER_BITS);
		/* Pairs with the acquire above. */
		smp_store_release(&filter->period[i], period);
		spin_unlock_bh(&filter->lock);
	}
	set_bit(bit_of(gw, tuple), filter->bits[i]);
}

bool vsr_filter_has(const struct vsr_gateway *gw, const struct vsr_filter *filter,
		    const struct vsr_tuple *tuple)
{
	u32 period = ktime_get_seconds() >> filter->shift, bit = bit_of(gw, tuple), i;

	for (i = 0; i < ARRAY_SIZE(filter->bits); i++)
		if (READ_ONCE(filter->period[i]) + 1 >= period && test_bit(bit, filter->bits[i]))
			return true;
	return false;
}

static int filter_init(struct vsr_filter *filter, u8 shift)
{
	unsigned long *bits = kvcalloc(2, FILTER_BITS / BITS_PER_BYTE, GFP_KERNEL_ACCOUNT);

	if (!bits)
		return -ENOMEM;
	*filter = (struct vsr_filter){
		.bits = { bits, bits + BITS_TO_LONGS(FILTER_BITS) },
		.shift = shift,
	};
	spin_lock_init(&filter->lock);
	return 0;
}

static void filter_exit(struct vsr_filter *filter)
{
	kvfree(filter->bits[0]);
	filter->bits[0] = NULL;
}

static u16 cache_read(struct vsr_gateway *gw, const struct in6_addr *address, u32 detail)
{
	struct cached *cached = vsr_table_find(&gw->host_cache, vsr_key(gw->vn, address, detail));
	u16 value;

	if (!cached)
		return 0;
	value = cached->value;
	vsr_table_put(&gw->host_cache, cached);
	return value;
}

static void cache_write(struct vsr_gateway *gw, const struct in6_addr *address, u32 detail,
			u16 value)
{
	struct cached *cached = vsr_table_get(&gw->host_cache, vsr_key(gw->vn, address, detail));

	cached->value = value;
	vsr_entry_keep(&cached->entry, HOST_CACHE_LIFETIME);
	vsr_table_put(&gw->host_cache, cached);
}

enum vsr_host_kind vsr_host_kind(struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	return cache_read(gw, &tuple->local, tuple->local_port);
}

void vsr_set_host_kind(struct vsr_gateway *gw, const struct vsr_tuple *tuple,
		       enum vsr_host_kind kind)
{
	cache_write(gw, &tuple->local, tuple->local_port, kind);
}

u16 vsr_peer_mtu(struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	return cache_read(gw, &tuple->remote, DETAIL_MTU);
}

void vsr_set_peer_mtu(struct vsr_gateway *gw, const struct vsr_tuple *tuple, u16 mtu)
{
	cache_write(gw, &tuple->remote, DETAIL_MTU, mtu);
}

int vsr_gateway_tables_init(struct vsr_gateway *gw)
{
	gw->secret = get_random_u32();
	gw->overflow = vsr_overflow_alloc(gw->vn);
	gw->handshakes = (struct vsr_table)VSR_TABLE(struct handshake, HANDSHAKES);
	gw->handshakes.evict = evict_handshake;
	gw->host_cache = (struct vsr_table)VSR_TABLE(struct cached, HOST_CACHE_SIZE);
	if (gw->overflow && !vsr_table_init(&gw->handshakes) && !vsr_table_init(&gw->host_cache) &&
	    !filter_init(&gw->syn_filter, SYN_FILTER_SHIFT) &&
	    !filter_init(&gw->lost_filter, LOST_FILTER_SHIFT))
		return 0;
	vsr_gateway_tables_exit(gw);
	return -ENOMEM;
}

void vsr_gateway_tables_exit(struct vsr_gateway *gw)
{
	vsr_table_destroy(&gw->host_cache);
	vsr_table_destroy(&gw->handshakes);
	filter_exit(&gw->lost_filter);
	filter_exit(&gw->syn_filter);
	kvfree(gw->overflow);
	gw->overflow = NULL;
}

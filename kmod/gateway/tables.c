// SPDX-License-Identifier: GPL-2.0
/* A gateway's fixed-size tables: handshakes, the SYN filter, and the cache of hosts and MTUs. */
#include <linux/random.h>
#include <linux/slab.h>

#include "gateway.h"

#define HANDSHAKES 32768
/* As long as a host repeats its SYN or SYN-ACK. */
#define HANDSHAKE_LIFETIME (130 * HZ)
#define HOST_CACHE_SIZE 4096
#define HOST_CACHE_LIFETIME (10 * 60 * HZ)
#define SYN_FILTER_BITS SZ_1M
/* In place of a port. */
#define DETAIL_MTU BIT(16)

struct handshake {
	struct vsr_entry entry;
	struct vsr_syn_entry handshake;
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

void vsr_syn_entry_write(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn,
			 const struct vsr_syn_entry *handshake)
{
	struct handshake *slot = vsr_table_get(&gw->handshakes, key_of(gw, tuple, isn));

	slot->handshake = *handshake;
	vsr_entry_keep(&slot->entry, HANDSHAKE_LIFETIME);
	vsr_table_put(&gw->handshakes, slot);
}

void vsr_syn_entry_erase(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn)
{
	struct handshake *found = vsr_table_find(&gw->handshakes, key_of(gw, tuple, isn));

	if (!found)
		return;
	found->entry.expires = 0;
	vsr_table_put(&gw->handshakes, found);
}

static unsigned int bit_of(const struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	return jhash2((const u32 *)tuple, sizeof(*tuple) / sizeof(u32), gw->secret) %
	       SYN_FILTER_BITS;
}

void vsr_syn_filter_add(struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	set_bit(bit_of(gw, tuple), gw->syn_filter);
}

bool vsr_syn_filter_has(const struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	return test_bit(bit_of(gw, tuple), gw->syn_filter);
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
	gw->syn_filter = kvzalloc(SYN_FILTER_BITS / BITS_PER_BYTE, GFP_KERNEL_ACCOUNT);
	gw->handshakes = (struct vsr_table)VSR_TABLE(struct handshake, HANDSHAKES);
	gw->host_cache = (struct vsr_table)VSR_TABLE(struct cached, HOST_CACHE_SIZE);
	if (gw->syn_filter && !vsr_table_init(&gw->handshakes) && !vsr_table_init(&gw->host_cache))
		return 0;
	vsr_gateway_tables_exit(gw);
	return -ENOMEM;
}

void vsr_gateway_tables_exit(struct vsr_gateway *gw)
{
	vsr_table_destroy(&gw->host_cache);
	vsr_table_destroy(&gw->handshakes);
	kvfree(gw->syn_filter);
	gw->syn_filter = NULL;
}

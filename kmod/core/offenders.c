// SPDX-License-Identifier: GPL-2.0
/* The table of offenders: convicted addresses, and the prefixes that hold several of them. */
#include "peers.h"

/*
 * Only a conviction makes entries, and none once a prefix around it is convicted. So
 * one provider's addresses fill a few dozen at most, however many of them lie.
 */
#define CAPACITY 8192
#define CONVICTION_LIFETIME (10 * 60 * HZ)
/* Shorter, so that a prefix which is not yet convicted is evicted first. */
#define TALLY_LIFETIME (CONVICTION_LIFETIME / 2)

static const u8 hosts_to_convict[] = { [VSR_HOST] = 1, [VSR_SITE] = 4, [VSR_PROVIDER] = 16 };

struct conviction {
	struct vsr_entry entry;
	u32 convictions;
	u8 hosts;
	u8 cause;
	bool convicted;		/* otherwise this only counts a prefix's convicted @hosts */
	bool forwarded;
};

struct vsr_table vsr_offenders __read_mostly = VSR_TABLE(struct conviction, CAPACITY);

/* Returns the widest conviction that covers @address, locked, or NULL. */
static struct conviction *find(struct vsr_net *vn, const struct in6_addr *address, int *width)
{
	for (*width = VSR_PROVIDER; *width >= VSR_HOST; --*width) {
		struct conviction *found = vsr_table_find(&vsr_offenders,
							  vsr_prefix_key(vn, address, *width));

		if (found && found->convicted)
			return found;
		if (found)
			vsr_table_put(&vsr_offenders, found);
	}
	return NULL;
}

static void renew(struct conviction *conviction, const struct vsr_flow *flow, enum vsr_cause cause)
{
	conviction->convictions++;
	conviction->cause = cause;
	conviction->forwarded |= flow->forwarded;
	vsr_entry_keep(&conviction->entry,
		       conviction->convicted ? CONVICTION_LIFETIME : TALLY_LIFETIME);
}

static void count_host(const struct vsr_flow *flow, int width, enum vsr_cause cause)
{
	struct vsr_key key = vsr_prefix_key(flow->vn, &flow->tuple.remote, width);
	struct conviction *tally = vsr_table_get(&vsr_offenders, key);

	tally->convicted |= ++tally->hosts >= hosts_to_convict[width];
	renew(tally, flow, cause);
	vsr_table_put(&vsr_offenders, tally);
}

void vsr_offenders_add(const struct vsr_flow *flow, enum vsr_cause cause)
{
	int width;
	struct conviction *known = find(flow->vn, &flow->tuple.remote, &width);

	lockdep_assert_held(&flow->lock);
	if (known) {
		renew(known, flow, cause);
		vsr_table_put(&vsr_offenders, known);
		return;
	}
	for (width = VSR_HOST; width <= VSR_PROVIDER; width++)
		count_host(flow, width, cause);
	atomic_inc(&flow->vn->convictions);
}

bool vsr_offenders_have(struct vsr_net *vn, const struct in6_addr *address)
{
	int width;
	struct conviction *known = find(vn, address, &width);

	if (known)
		vsr_table_put(&vsr_offenders, known);
	return known;
}

static struct vsr_prefix prefix_of(const struct vsr_key *key)
{
	struct vsr_prefix prefix = { key->address, VSR_IPV6_SIZE, key->detail };

	if (ipv6_addr_v4mapped(&key->address)) {
		prefix.size = VSR_IPV4_SIZE;
		prefix.len -= (VSR_IPV6_SIZE - VSR_IPV4_SIZE) * BITS_PER_BYTE;
	}
	return prefix;
}

struct listing {
	int (*visit)(const struct vsr_offender *offender, void *data);
	void *data;
};

static int list(void *entry, void *data)
{
	const struct conviction *conviction = entry;
	const struct listing *listing = data;
	long left = max_t(s64, conviction->entry.expires - get_jiffies_64(), 1);
	struct vsr_offender offender = {
		.prefix = prefix_of(&conviction->entry.key),
		.convictions = conviction->convictions,
		.seconds_left = DIV_ROUND_UP(left, HZ),
		.cause = conviction->cause,
		.forwarded = conviction->forwarded,
	};

	return conviction->convicted ? listing->visit(&offender, listing->data) : 0;
}

int vsr_offenders_walk(struct vsr_net *vn, long *cursor,
		       int (*visit)(const struct vsr_offender *offender, void *data), void *data)
{
	struct listing listing = { visit, data };

	return vsr_table_walk(&vsr_offenders, vn, cursor, list, &listing);
}

struct removal {
	const struct vsr_prefix *prefix;
	unsigned int count;
};

static int forget(void *entry, void *data)
{
	struct conviction *conviction = entry;
	struct vsr_prefix prefix = prefix_of(&conviction->entry.key);
	struct removal *removal = data;

	if (vsr_prefix_match(removal->prefix, &prefix.address) ||
	    vsr_prefix_match(&prefix, &removal->prefix->address)) {
		removal->count += conviction->convicted;
		conviction->entry.expires = 0;
	}
	return 0;
}

unsigned int vsr_offenders_forget(struct vsr_net *vn, const struct vsr_prefix *prefix)
{
	struct removal removal = { prefix };
	long cursor = 0;

	vsr_table_walk(&vsr_offenders, vn, &cursor, forget, &removal);
	return removal.count;
}

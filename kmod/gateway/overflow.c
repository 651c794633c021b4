// SPDX-License-Identifier: GPL-2.0
/* Keeps the gist of the answered handshakes that a SYN flood has evicted, in 16 bytes each. */
#include <linux/random.h>
#include <linux/siphash.h>
#include <linux/slab.h>

#include "gateway.h"

/*
 * A host needs no state to verify a client: the third ACK has the option, and a SYN cookie has the
 * rest. A gateway has no cookie of its own, so it must remember both SYNs' options for a round
 * trip. This table does that for a twelfth of the memory, and is written only during a flood.
 */

#define SETS 16384
#define UNPRIVILEGED_SETS 1024
#define WAYS 16
#define LOCKS 256
/* A legacy handshake ages this much faster, as the gateway can pick it up again later. */
#define LEGACY_AGING 4

/* The clock wraps after 68 minutes. An entry that then looks new again is only kept for longer. */
#define TICKS_PER_SECOND 64
#define CLOCK_BITS 18

struct gist {
	u32 fingerprint;	/* of the key and the host's ISN; 0 if the slot is free */
	u32 peer_isn;
	u16 peer_mss, host_mss;
	u32 added : CLOCK_BITS;
	u32 peer_scale : 4, host_scale : 4;
	u32 sack : 1, ecn : 1, accurate_ecn : 1, is_signed : 1, verified : 1, bypass : 1;
};

struct vsr_overflow {
	siphash_key_t secret;
	unsigned int sets;
	u32 empty_from;			/* in seconds since boot; needs no lock */
	spinlock_t locks[LOCKS];	/* each guards some sets, and nests in the table's lock */
	struct gist gists[] ____cacheline_aligned;
};

struct vsr_overflow *vsr_overflow_alloc(const struct vsr_net *vn)
{
	unsigned int i, sets = vsr_net_is_unprivileged(vn) ? UNPRIVILEGED_SETS : SETS;
	struct vsr_overflow *overflow;

	overflow = kvzalloc(struct_size(overflow, gists, sets * WAYS), GFP_KERNEL_ACCOUNT);
	if (!overflow)
		return NULL;
	get_random_bytes(&overflow->secret, sizeof(overflow->secret));
	overflow->sets = sets;
	for (i = 0; i < LOCKS; i++)
		spin_lock_init(&overflow->locks[i]);
	return overflow;
}

static unsigned int set_of(const struct vsr_overflow *overflow, const struct vsr_key *key,
			   u32 host_isn, u32 *fingerprint)
{
	const struct {
		struct vsr_key key;
		u32 isn;
	} __aligned(SIPHASH_ALIGNMENT) synack = { *key, host_isn };
	u64 hash = siphash(&synack, offsetofend(typeof(synack), isn), &overflow->secret);

	*fingerprint = upper_32_bits(hash) ?: 1;
	return reciprocal_scale(lower_32_bits(hash), overflow->sets);
}

static u32 read_clock(void)
{
	return div_u64(get_jiffies_64() * TICKS_PER_SECOND, HZ);
}

static u32 age(const struct gist *gist, u32 now)
{
	return (now - gist->added) & GENMASK(CLOCK_BITS - 1, 0);
}

static bool is_live(const struct gist *gist, u32 now)
{
	return gist->fingerprint && age(gist, now) < VSR_HANDSHAKE_SECONDS * TICKS_PER_SECOND;
}

static u32 staleness(const struct gist *gist, u32 now)
{
	if (!is_live(gist, now))
		return U32_MAX;
	return (age(gist, now) + 1) * (gist->verified ? 1 : LEGACY_AGING);
}

static struct gist summarise(const struct vsr_syn_entry *handshake)
{
	bool scales = handshake->host.scales && handshake->peer.scales;

	return (struct gist){
		.peer_isn = handshake->peer_isn,
		.peer_mss = handshake->peer.mss,
		.host_mss = handshake->host.mss,
		.peer_scale = scales ? handshake->peer.scale : 0,
		.host_scale = scales ? handshake->host.scale : 0,
		.sack = handshake->host.sack && handshake->peer.sack,
		.ecn = handshake->ecn && !handshake->dctcp,
		.accurate_ecn = handshake->accurate_ecn,
		.is_signed = handshake->is_signed,
		.verified = handshake->verified,
		.bypass = handshake->bypass,
	};
}

static struct vsr_syn_entry expand(const struct gist *gist, u32 host_isn)
{
	return (struct vsr_syn_entry){
		.host_isn = host_isn,
		.host_next = host_isn + 1,
		.peer_isn = gist->peer_isn,
		.peer_next = gist->peer_isn + 1,
		/* The round trip is not kept, so take the longest that the cap assumes. */
		.sent_us = tcp_clock_us() - VSR_CAP_MAX_RTT_US,
		.host = { gist->host_mss, gist->host_scale, true, gist->sack },
		.peer = { gist->peer_mss, gist->peer_scale, true, gist->sack },
		.accepted = true,
		.replied = true,
		.offered = gist->verified,
		.verified = gist->verified,
		.bypass = gist->bypass,
		.is_signed = gist->is_signed,
		.asked_accurate = gist->accurate_ecn,
		.ecn = gist->ecn,
		.accurate_ecn = gist->accurate_ecn,
	};
}

static struct gist *search(struct gist *set, u32 fingerprint)
{
	unsigned int way;

	for (way = 0; way < WAYS; way++)
		if (set[way].fingerprint == fingerprint)
			return &set[way];
	return NULL;
}

static struct gist *stalest(struct gist *set, u32 now)
{
	struct gist *victim = set;
	unsigned int way;

	for (way = 1; way < WAYS; way++)
		if (staleness(&set[way], now) > staleness(victim, now))
			victim = &set[way];
	return victim;
}

bool vsr_overflow_add(struct vsr_overflow *overflow, const struct vsr_key *key,
		      const struct vsr_syn_entry *handshake)
{
	u32 fingerprint, now, empty_from = ktime_get_seconds() + VSR_HANDSHAKE_SECONDS;
	unsigned int index = set_of(overflow, key, handshake->host_isn, &fingerprint);
	struct gist *set = overflow->gists + index * WAYS, *slot;
	bool lost;

	if (READ_ONCE(overflow->empty_from) != empty_from)
		WRITE_ONCE(overflow->empty_from, empty_from);
	spin_lock(&overflow->locks[index % LOCKS]);
	now = read_clock();
	slot = search(set, fingerprint) ?: stalest(set, now);
	lost = slot->fingerprint && slot->fingerprint != fingerprint &&
	       age(slot, now) < VSR_HANDSHAKE_RECENT_SECONDS * TICKS_PER_SECOND;
	*slot = summarise(handshake);
	slot->fingerprint = fingerprint;
	slot->added = now;
	spin_unlock(&overflow->locks[index % LOCKS]);
	return lost;
}

bool vsr_overflow_find(struct vsr_overflow *overflow, const struct vsr_key *key, u32 host_isn,
		       struct vsr_syn_entry *handshake)
{
	unsigned int index;
	struct gist *gist;
	u32 fingerprint;
	bool found;

	if (likely(ktime_get_seconds() >= READ_ONCE(overflow->empty_from)))
		return false;
	index = set_of(overflow, key, host_isn, &fingerprint);
	spin_lock(&overflow->locks[index % LOCKS]);
	gist = search(overflow->gists + index * WAYS, fingerprint);
	found = gist && is_live(gist, read_clock());
	if (found && handshake)
		*handshake = expand(gist, host_isn);
	else if (gist)
		gist->fingerprint = 0;
	spin_unlock(&overflow->locks[index % LOCKS]);
	return found;
}

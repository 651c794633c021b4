// SPDX-License-Identifier: GPL-2.0
/* A fixed table of fingerprints of SYNs. */
#include <linux/random.h>
#include <linux/siphash.h>

#include "offers.h"

/*
 * A SYN flood allocates nothing. A first SYN-ACK follows its SYN at once. A
 * retransmitted one may find its entry overwritten, and the connection is then
 * simply legacy.
 */

#define SLOTS 8192

static u32 fingerprints[SLOTS];
static siphash_key_t secret __read_mostly;

void vsr_offers_init(void)
{
	get_random_bytes(&secret, sizeof(secret));
}

static u32 *find_slot(const struct net *net, const struct vsr_tuple *tuple, u32 isn,
		      u32 *fingerprint)
{
	const struct {
		u64 net;
		struct vsr_tuple tuple;
		u32 isn;
	} __aligned(SIPHASH_ALIGNMENT) syn = { net->net_cookie, *tuple, isn };
	u64 hash = siphash(&syn, offsetofend(typeof(syn), isn), &secret);

	*fingerprint = upper_32_bits(hash) | 1;
	return &fingerprints[hash % SLOTS];
}

void vsr_offer_note(const struct net *net, const struct vsr_tuple *tuple, u32 isn, bool offered)
{
	u32 fingerprint, *slot = find_slot(net, tuple, isn, &fingerprint);

	if (offered)
		WRITE_ONCE(*slot, fingerprint);
	else if (READ_ONCE(*slot) == fingerprint)
		WRITE_ONCE(*slot, 0);
}

bool vsr_offer_was_made(const struct net *net, const struct vsr_tuple *tuple, u32 isn)
{
	u32 fingerprint, *slot = find_slot(net, tuple, isn, &fingerprint);

	return READ_ONCE(*slot) == fingerprint;
}

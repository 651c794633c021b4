// SPDX-License-Identifier: GPL-2.0
/* Keeps the table of issuers, and writes and checks their tickets. */
#include <linux/random.h>
#include <linux/rhashtable.h>
#include <linux/siphash.h>
#include <linux/slab.h>

#include "tickets.h"

#define ID_MAX (BIT(BITS_PER_BYTE * sizeof_field(struct vsr_ticket, issuer)) - 1)

struct issuer {
	struct rhash_head node;
	u32 id;
	struct vsr_keys keys;
	atomic64_t issued;	/* the end of the furthest burst with a ticket */
	atomic64_t redeemed;	/* and of the furthest that has got its tags, or 0 */
	s64 resume;		/* no tickets below this offset; under the flow's lock */
	struct rcu_head rcu;
};

static const struct rhashtable_params params = {
	.head_offset		= offsetof(struct issuer, node),
	.key_offset		= offsetof(struct issuer, id),
	.key_len		= sizeof_field(struct issuer, id),
	.min_size		= 1024,
	.automatic_shrinking	= true,
};

static struct rhashtable issuers;
static siphash_key_t secret __read_mostly;

static struct issuer *find(u32 id)
{
	return id ? rhashtable_lookup_fast(&issuers, &id, params) : NULL;
}

/* If the number is taken, the next burst draws another. */
static struct issuer *create(const struct vsr_keys *keys)
{
	struct issuer *issuer = kzalloc(sizeof(*issuer), GFP_ATOMIC | __GFP_NOWARN);

	if (!issuer)
		return NULL;
	issuer->id = get_random_u32() % ID_MAX + 1;
	issuer->keys = *keys;
	if (!rhashtable_lookup_insert_fast(&issuers, &issuer->node, params))
		return issuer;
	kfree_sensitive(issuer);
	return NULL;
}

/*
 * A container sees the tickets that it receives, and can rewrite the bursts that it sends.
 * With this, each burst's worth of another's tags costs it tens of thousands of guesses.
 */
static __le16 check_of(const struct issuer *issuer, struct vsr_range range)
{
	return cpu_to_le16(siphash_3u64(issuer->keys.nonce, range.start, range.end, &secret));
}

static void advance(atomic64_t *furthest, s64 offset)
{
	if (offset > atomic64_read(furthest))
		atomic64_set(furthest, offset);
}

bool vsr_ticket_issue(u32 *id, const struct vsr_grant *grant, struct vsr_ticket *ticket)
{
	struct issuer *issuer = find(*id) ?: create(grant->keys);

	if (!issuer || grant->range.start < issuer->resume)
		return false;
	*id = issuer->id;
	advance(&issuer->issued, grant->range.end);
	ticket->start = cpu_to_le32(grant->range.start);
	ticket->check = check_of(issuer, grant->range);
	put_unaligned_le24(issuer->id, ticket->issuer);
	return true;
}

/*
 * If neither the lost burst nor any after it got its tags, the path may be taking them out
 * of the kernel whole. One that has never worked is given up. Otherwise it may only be a
 * loss at the tail, so it is tried again when the stream is twice as long.
 */
void vsr_tickets_note_loss(u32 id, s64 start)
{
	struct issuer *issuer = find(id);
	s64 issued, redeemed;

	if (!issuer)
		return;
	issued = atomic64_read(&issuer->issued);
	redeemed = atomic64_read(&issuer->redeemed);
	if (start >= redeemed && start < issued)
		issuer->resume = redeemed ? 2 * issued : S64_MAX;
}

static void free_rcu(struct rcu_head *rcu)
{
	kfree_sensitive(container_of(rcu, struct issuer, rcu));
}

void vsr_tickets_revoke(u32 id)
{
	struct issuer *issuer = find(id);

	if (issuer && !rhashtable_remove_fast(&issuers, &issuer->node, params))
		call_rcu(&issuer->rcu, free_rcu);
}

bool vsr_ticket_redeem(const struct tcphdr *th, unsigned int len, struct vsr_grant *grant)
{
	const struct vsr_ticket *ticket = vsr_deferred_ticket(th);
	struct issuer *issuer = ticket ? find(get_unaligned_le24(ticket->issuer)) : NULL;
	struct vsr_range range;
	s64 issued;

	if (!issuer)
		return false;
	issued = atomic64_read(&issuer->issued);
	range.start = issued - ((u32)issued - le32_to_cpu(ticket->start));
	range.end = range.start + len;
	if (ticket->check != check_of(issuer, range) || range.end > issued)
		return false;
	advance(&issuer->redeemed, range.end);
	*grant = (struct vsr_grant){ &issuer->keys, range };
	return true;
}

int vsr_tickets_init(void)
{
	get_random_bytes(&secret, sizeof(secret));
	return rhashtable_init(&issuers, &params);
}

/* After the last flow has been freed. */
void vsr_tickets_exit(void)
{
	rcu_barrier();
	rhashtable_destroy(&issuers);
}

// SPDX-License-Identifier: GPL-2.0
/* Keeps each sender's log of tags, and the table that finds a burst's tags by its ticket. */
#include <linux/percpu_counter.h>
#include <linux/random.h>
#include <linux/rhashtable.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "tag_log.h"

/* For all logs together: enough for 8 GiB in flight, in bursts of 64 KiB. */
#define BUDGET SZ_64M
/* Any user can make namespaces, and those must not use up the host's share. */
#define UNPRIVILEGED_BUDGET (BUDGET / 4)
#define BUDGET_BATCH SZ_32K
/* Bursts sent without a ticket, after a loss that tickets may have caused. */
#define PAUSE_BURSTS 256

static const struct rhashtable_params ticket_params = {
	.head_offset		= offsetof(struct vsr_tags, node),
	.key_offset		= offsetof(struct vsr_tags, ticket),
	.key_len		= sizeof_field(struct vsr_tags, ticket),
	.min_size		= 1024,
	.automatic_shrinking	= true,
};

bool vsr_tickets_enabled __read_mostly;
static struct rhashtable tickets;
static struct percpu_counter bytes_used;

struct vsr_tags *vsr_tag_log_add(struct vsr_tag_log *log, const struct vsr_net *vn,
				 struct vsr_range range, unsigned int size)
{
	s64 budget = vsr_net_is_unprivileged(vn) ? UNPRIVILEGED_BUDGET : BUDGET;
	unsigned int count = DIV_ROUND_UP((u32)(range.end - range.start), size);
	struct vsr_tags *tags;
	size_t bytes = struct_size(tags, tag, count);

	if (bytes > PAGE_SIZE || percpu_counter_read(&bytes_used) > budget)
		return NULL;
	tags = kmalloc(bytes, GFP_ATOMIC | __GFP_NOWARN);
	if (!tags)
		return NULL;
	percpu_counter_add_batch(&bytes_used, bytes, BUDGET_BATCH);
	*tags = (struct vsr_tags){ .next = tags, .range = range, .size = size, .count = count };
	if (log->last)
		swap(tags->next, log->last->next);
	log->last = tags;
	return tags;
}

void vsr_tag_log_trim(struct vsr_tag_log *log, s64 offset)
{
	struct vsr_tags *tags;

	while ((tags = vsr_tag_log_next(log, NULL)) && tags->range.end <= offset) {
		log->last->next = tags->next;
		if (tags == log->last)
			log->last = NULL;
		if (tags->ticket)
			rhashtable_remove_fast(&tickets, &tags->node, ticket_params);
		log->tickets_work |= READ_ONCE(tags->redeemed);
		percpu_counter_add_batch(&bytes_used, -(s64)struct_size(tags, tag, tags->count),
					 BUDGET_BATCH);
		kfree_rcu(tags, rcu);
	}
	/* Keeps those 32 bits from falling so far behind that they would read as ahead. */
	if (vsr_before(log->resent_end, offset)) {
		log->resent_end = offset;
		log->recut = false;
	}
}

void vsr_tag_log_note_rtx(struct vsr_tag_log *log, struct vsr_range range, unsigned int size)
{
	const struct vsr_tags *oldest = vsr_tag_log_next(log, NULL);

	if (vsr_before(log->resent_end, range.end))
		log->resent_end = range.end;
	/* Once the path MTU has fallen, the first retransmission is of the oldest burst. */
	if (oldest && size < min_t(s64, oldest->size, oldest->range.end - range.start))
		log->recut = true;
}

bool vsr_ticket_issue(struct vsr_tag_log *log, struct vsr_tags *tags)
{
	if (log->tickets_fail)
		return false;
	if (log->ticket_pause) {
		log->ticket_pause--;
		return false;
	}
	tags->ticket = get_random_u64() ?: 1;
	if (rhashtable_insert_fast(&tickets, &tags->node, ticket_params))
		tags->ticket = 0;
	return tags->ticket;
}

/*
 * If no ticket was redeemed from the lost burst on, the path may take bursts out of the kernel
 * without GSO. If tickets have worked before, it is more likely a tail loss.
 */
bool vsr_tickets_note_loss(struct vsr_tag_log *log, s64 offset)
{
	struct vsr_tags *tags = vsr_tag_log_next(log, NULL);

	if (!tags || !tags->ticket || offset >= tags->range.end || log->tickets_fail)
		return false;
	for (; tags; tags = vsr_tag_log_next(log, tags))
		if (READ_ONCE(tags->redeemed))
			return false;
	log->ticket_pause = PAUSE_BURSTS;
	log->tickets_fail = !log->tickets_work;
	return log->tickets_fail;
}

const struct vsr_tags *vsr_ticket_redeem(u64 ticket, unsigned int len)
{
	struct vsr_tags *tags = rhashtable_lookup(&tickets, &ticket, ticket_params);

	/* Pairs with vsr_tags_are_ready(). */
	if (!tags || !smp_load_acquire(&tags->ready) || tags->range.end - tags->range.start != len)
		return NULL;
	WRITE_ONCE(tags->redeemed, true);
	return tags;
}

int vsr_tag_logs_init(void)
{
	int err = percpu_counter_init(&bytes_used, 0, GFP_KERNEL);

	if (err)
		return err;
	err = rhashtable_init(&tickets, &ticket_params);
	if (err)
		percpu_counter_destroy(&bytes_used);
	return err;
}

/* After the last flow has been freed. */
void vsr_tag_logs_exit(void)
{
	rhashtable_destroy(&tickets);
	percpu_counter_destroy(&bytes_used);
}

// SPDX-License-Identifier: GPL-2.0
/* Runs the reapers of hosts and gateways, while their tables have flows. */
#include <linux/rhashtable.h>
#include <linux/sizes.h>

#include "rounds.h"

#define MIN_REST HZ
/* Each so many live flows add that much again. */
#define LIVE_PER_REST SZ_64K
/* The growth that ends a rest. A flow outlasts its connection by two rounds at most. */
#define GROWTH_SHARE 8
#define MIN_GROWTH 1024
/* As a limit: the reaper has been woken already. */
#define WOKEN INT_MAX

/*
 * Not the queue of the jobs, which a user can fill with waits for a socket's lock.
 * Unbound, so that a walk can leave the CPU that the new connections keep busy.
 */
static struct workqueue_struct *queue __read_mostly;

static void run_reaper(struct work_struct *work)
{
	struct vsr_rounds *rounds = container_of(to_delayed_work(work), struct vsr_rounds, work);
	unsigned int live = rounds->reap(rounds->table);
	unsigned int size = atomic_read(&rounds->table->nelems);

	/* A walk starts over at a resize, and then counts some flows twice. */
	live = min(live, size);
	/* An insertion during the walk has asked for the shortest rest, which this overrules. */
	if (size)
		mod_delayed_work(queue, &rounds->work, MIN_REST * (1 + live / LIVE_PER_REST));
	/* Last, so that the rest cannot overrule the wake-up for this limit. */
	atomic_set_release(&rounds->limit, size + size / GROWTH_SHARE + MIN_GROWTH);
}

void vsr_rounds_inserted(struct vsr_rounds *rounds)
{
	/*
	 * Pairs with the workqueue's barrier after it clears the pending bit. Either that
	 * round finds the table not empty, or another is queued here.
	 */
	smp_mb();
	if (!delayed_work_pending(&rounds->work))
		queue_delayed_work(queue, &rounds->work, MIN_REST);
	if (atomic_read(&rounds->table->nelems) >= atomic_read(&rounds->limit) &&
	    atomic_xchg(&rounds->limit, WOKEN) != WOKEN)
		mod_delayed_work(queue, &rounds->work, 0);
}

void vsr_rounds_init(struct vsr_rounds *rounds, struct rhashtable *table,
		     unsigned int (*reap)(struct rhashtable *table))
{
	INIT_DELAYED_WORK(&rounds->work, run_reaper);
	rounds->table = table;
	rounds->reap = reap;
	atomic_set(&rounds->limit, MIN_GROWTH);
}

void vsr_rounds_stop(struct vsr_rounds *rounds)
{
	cancel_delayed_work_sync(&rounds->work);
	atomic_set(&rounds->limit, MIN_GROWTH);
}

int vsr_rounds_queue_init(void)
{
	queue = alloc_workqueue(KBUILD_MODNAME "_reaper", WQ_UNBOUND, 0);
	return queue ? 0 : -ENOMEM;
}

void vsr_rounds_queue_exit(void)
{
	if (queue)
		destroy_workqueue(queue);
}

// SPDX-License-Identifier: GPL-2.0
/* Runs the reapers of hosts and gateways, while their tables have flows. */
#include <linux/rhashtable.h>
#include <linux/sizes.h>

#include "net.h"

#define MIN_SLEEP HZ
/* Each so many live flows add another MIN_SLEEP. */
#define LIVE_PER_SLEEP SZ_64K
/* The growth that wakes a reaper early. A dead flow is freed within two walks. */
#define GROWTH_SHARE 8
#define MIN_GROWTH 1024
/* As a limit: the reaper has been woken already. */
#define WOKEN INT_MAX

/*
 * Not vsr_workqueue, which a user can fill with jobs that wait for a socket's lock. Unbound, so
 * that a walk can leave the CPU that new connections keep busy.
 */
static struct workqueue_struct *queue __read_mostly;

static void run_reaper(struct work_struct *work)
{
	struct vsr_reaper *reaper = container_of(to_delayed_work(work), struct vsr_reaper, work);
	unsigned int live = reaper->reap(reaper->table);
	unsigned int size = atomic_read(&reaper->table->nelems);

	/* A walk starts over at a resize, and then counts some flows twice. */
	live = min(live, size);
	/* Overrides the MIN_SLEEP that an insertion during the walk has asked for. */
	if (size)
		mod_delayed_work(queue, &reaper->work, MIN_SLEEP * (1 + live / LIVE_PER_SLEEP));
	/* Last, so that the delay above cannot override a wake-up for the new limit. */
	atomic_set_release(&reaper->limit, size + size / GROWTH_SHARE + MIN_GROWTH);
}

void vsr_reaper_note_insert(struct vsr_reaper *reaper)
{
	/*
	 * Pairs with the workqueue's barrier after it clears the pending bit. Either that
	 * round finds the table not empty, or another is queued here.
	 */
	smp_mb();
	if (!delayed_work_pending(&reaper->work))
		queue_delayed_work(queue, &reaper->work, MIN_SLEEP);
	if (atomic_read(&reaper->table->nelems) >= atomic_read(&reaper->limit) &&
	    atomic_xchg(&reaper->limit, WOKEN) != WOKEN)
		mod_delayed_work(queue, &reaper->work, 0);
}

void vsr_reaper_init(struct vsr_reaper *reaper, struct rhashtable *table,
		     unsigned int (*reap)(struct rhashtable *table))
{
	INIT_DELAYED_WORK(&reaper->work, run_reaper);
	reaper->table = table;
	reaper->reap = reap;
	atomic_set(&reaper->limit, MIN_GROWTH);
}

void vsr_reaper_stop(struct vsr_reaper *reaper)
{
	cancel_delayed_work_sync(&reaper->work);
	atomic_set(&reaper->limit, MIN_GROWTH);
}

int vsr_reapers_init(void)
{
	queue = alloc_workqueue(KBUILD_MODNAME "_reaper", WQ_UNBOUND, 0);
	return queue ? 0 : -ENOMEM;
}

void vsr_reapers_exit(void)
{
	if (queue)
		destroy_workqueue(queue);
}

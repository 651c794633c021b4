/* SPDX-License-Identifier: GPL-2.0 */
/* When a reaper walks its table of flows. */
#ifndef _VSR_ROUNDS_H
#define _VSR_ROUNDS_H

#include <linux/rhashtable-types.h>
#include <linux/workqueue.h>

/*
 * A reaper rests for longer, the more live flows it has to visit. Its rest ends early once
 * the table has grown by a share of its size. So the dead flows stay in proportion to the
 * live ones at any rate of new connections, and each connection pays for a few visits.
 */
struct vsr_rounds {
	struct delayed_work work;
	struct rhashtable *table;
	unsigned int (*reap)(struct rhashtable *table);
	atomic_t limit;		/* the table's size that ends the rest */
};

int vsr_rounds_queue_init(void);
void vsr_rounds_queue_exit(void);

/* @reap runs in a worker, and returns how many flows it has confirmed to be live. */
void vsr_rounds_init(struct vsr_rounds *rounds, struct rhashtable *table,
		     unsigned int (*reap)(struct rhashtable *table));

/* Follows each insertion into the table. Does not sleep. */
void vsr_rounds_inserted(struct vsr_rounds *rounds);

/* Sleeps, and no insertion can be running. A later one starts the rounds again. */
void vsr_rounds_stop(struct vsr_rounds *rounds);

#endif

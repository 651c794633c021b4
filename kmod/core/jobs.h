/* SPDX-License-Identifier: GPL-2.0 */
/* Jobs that the packet path leaves to a worker, to run at once or after a short wait. */
#ifndef _VSR_JOBS_H
#define _VSR_JOBS_H

#include <linux/hrtimer.h>
#include <linux/workqueue.h>

#include "skb/packet.h"

/* The first member of a struct from kmalloc(). */
struct vsr_job {
	struct work_struct work;
	struct hrtimer timer;	/* a delayed work would round the wait up to whole jiffies */
	struct net *net;
	void (*run)(struct vsr_job *job);
};

/*
 * Has a worker call @run after @wait_us, and then free the job. Holds @net until then. Returns
 * false, and does neither, if that namespace is going away. Does not sleep.
 */
bool vsr_job_start(struct vsr_job *job, struct net *net, void (*run)(struct vsr_job *job),
		   u32 wait_us);

/*
 * Takes a list of outbound @packets from the hook with that @state, and sends them on after
 * @wait_us. Without memory they are lost.
 */
void vsr_send_later(const struct nf_hook_state *state, struct sk_buff *packets, u32 wait_us);

/* Sleeps until all jobs have run. The hooks must be gone. */
void vsr_jobs_finish(void);

#endif

// SPDX-License-Identifier: GPL-2.0
/* Starts, refreshes and stops every namespace. */
#include <linux/rtnetlink.h>

#include "nets.h"
#include "refresh.h"
#include "socket/jobs.h"

/* Changes under the host's lock. */
static enum vsr_phase phase;

enum vsr_phase vsr_phase(void)
{
	return READ_ONCE(phase);
}

static void enter(enum vsr_phase next)
{
	mutex_lock(&vsr_host->lock);
	WRITE_ONCE(phase, next);
	mutex_unlock(&vsr_host->lock);
	/* A namespace that was set up in the phase before is on the list after this. */
	net_ns_barrier();
}

/* Calls @visit on each live namespace but @skipped, with its lock held. Returns any error. */
static int visit_nets(int (*visit)(struct vsr_net *vn), const struct vsr_net *skipped)
{
	struct net *net;
	int err = 0;

	down_read(&net_rwsem);
	for_each_net(net) {
		struct vsr_net *vn = vsr_net(net);

		if (vn == skipped || !maybe_get_net(net))
			continue;
		up_read(&net_rwsem);
		mutex_lock(&vn->lock);
		err = visit(vn) ?: err;
		mutex_unlock(&vn->lock);
		/* It stays on the list while we hold either it or the lock. */
		down_read(&net_rwsem);
		put_net(net);
	}
	up_read(&net_rwsem);
	return err;
}

static void report(int err)
{
	if (err)
		pr_warn_ratelimited("a namespace stays off, as its hooks do not fit: error %d\n", err);
}

/*
 * A namespace that was being set up is not on the list, and may have read the old config.
 * The barrier can wait for an unload, which waits for a sysctl's writer: hence a worker.
 */
static void catch_up(struct work_struct *work)
{
	net_ns_barrier();
	report(visit_nets(vsr_net_hook, vsr_host));
}

static DECLARE_WORK(catch_up_work, catch_up);

void vsr_nets_follow_host(int (*refresh)(struct vsr_net *vn))
{
	bool running;

	mutex_lock(&vsr_host->lock);
	running = phase == VSR_RUNNING;
	if (running)
		queue_work(vsr_workqueue, &catch_up_work);
	mutex_unlock(&vsr_host->lock);
	if (running)
		report(visit_nets(refresh, vsr_host));
}

int vsr_nets_start(void)
{
	enter(VSR_RUNNING);
	return visit_nets(vsr_net_refresh, NULL);
}

static int restore_sockets(struct vsr_net *vn)
{
	vsr_refresh_sockets(vn);
	return 0;
}

void vsr_nets_stop(void)
{
	enter(VSR_UNLOADING);
	cancel_work_sync(&catch_up_work);
	visit_nets(vsr_net_stop, NULL);
	synchronize_net();
	visit_nets(restore_sockets, NULL);
	vsr_jobs_finish();
}

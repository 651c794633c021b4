// SPDX-License-Identifier: GPL-2.0
/* Starts, refreshes and stops all network namespaces. */
#include <linux/rtnetlink.h>
#include <linux/wait_bit.h>

#include "control.h"
#include "core/jobs.h"
#include "host/socket.h"

/*
 * Never wait for a socket lock under net_rwsem or pernet_ops_rwsem. The socket's owner may be
 * waiting for another module to load, which needs pernet_ops_rwsem, which a new namespace holds
 * while it waits for net_rwsem.
 */

#define FOLLOW_TIMEOUT (3 * HZ)

static enum vsr_phase phase;	/* written under vsr_host->lock */
static atomic_t followers;	/* namespaces that have yet to apply the host's new config */

enum vsr_phase vsr_phase(void)
{
	return READ_ONCE(phase);
}

static void enter_phase(enum vsr_phase next)
{
	mutex_lock(&vsr_host->lock);
	WRITE_ONCE(phase, next);
	mutex_unlock(&vsr_host->lock);
	/* Wait until namespaces whose setup saw the old phase are on the namespace list. */
	net_ns_barrier();
}

/* Calls @visit on each live namespace, with its lock held. Returns any error. */
static int visit_nets(int (*visit)(struct vsr_net *vn))
{
	struct net *net;
	int err = 0;

	down_read(&net_rwsem);
	for_each_net(net) {
		struct vsr_net *vn = vsr_net(net);

		if (!maybe_get_net(net))
			continue;
		up_read(&net_rwsem);
		mutex_lock(&vn->lock);
		err = visit(vn) ?: err;
		mutex_unlock(&vn->lock);
		/* @net stays on the list while we hold either a reference or net_rwsem. */
		down_read(&net_rwsem);
		put_net(net);
	}
	up_read(&net_rwsem);
	return err;
}

static void followed(struct vsr_net *vn)
{
	put_net(vn->net);
	if (atomic_dec_and_test(&followers))
		wake_up_var(&followers);
}

static void follow(struct work_struct *work)
{
	struct vsr_net *vn = container_of(work, struct vsr_net, follower);
	int err;

	mutex_lock(&vn->lock);
	err = vsr_net_refresh(vn);
	mutex_unlock(&vn->lock);
	if (err)
		pr_warn_ratelimited("a namespace stays off for want of hooks: error %d\n", err);
	followed(vn);
}

void vsr_follower_init(struct vsr_net *vn)
{
	INIT_WORK(&vn->follower, follow);
}

/* One work item per namespace, since a container can keep one of its sockets locked for ever. */
static void queue_followers(bool only_unhooked)
{
	struct net *net;

	down_read(&net_rwsem);
	for_each_net(net) {
		struct vsr_net *vn = vsr_net(net);

		if (vn == vsr_host || (only_unhooked && READ_ONCE(vn->hooked)) ||
		    !maybe_get_net(net))
			continue;
		atomic_inc(&followers);
		if (!queue_work(system_long_wq, &vn->follower))
			followed(vn);
	}
	up_read(&net_rwsem);
}

/*
 * A namespace that was being set up is not on the list yet, and may have read the old config.
 * This runs in a worker since net_ns_barrier() can wait for a module unload, which in turn waits
 * for the sysctl write that brought us here.
 */
static void catch_up(struct work_struct *work)
{
	net_ns_barrier();
	queue_followers(true);
}

static DECLARE_WORK(catch_up_work, catch_up);

/* Refreshes all other namespaces after a change on the host. Waits FOLLOW_TIMEOUT at most. */
void vsr_nets_follow_host(void)
{
	bool running;

	mutex_lock(&vsr_host->lock);
	running = phase == VSR_RUNNING;
	if (running)
		queue_work(vsr_workqueue, &catch_up_work);
	mutex_unlock(&vsr_host->lock);
	if (!running)
		return;
	queue_followers(false);
	wait_var_event_timeout(&followers, !atomic_read(&followers), FOLLOW_TIMEOUT);
}

int vsr_nets_start(void)
{
	enter_phase(VSR_RUNNING);
	return visit_nets(vsr_net_refresh);
}

static int restore_sockets(struct vsr_net *vn)
{
	vsr_refresh_sockets(vn);
	return 0;
}

void vsr_nets_stop(void)
{
	enter_phase(VSR_UNLOADING);
	cancel_work_sync(&catch_up_work);
	visit_nets(vsr_net_stop);
	synchronize_net();
	visit_nets(restore_sockets);
	vsr_jobs_finish();
}

// SPDX-License-Identifier: GPL-2.0
/* Starts, refreshes and stops every namespace. */
#include <linux/rtnetlink.h>
#include <linux/wait_bit.h>

#include "host/socket.h"
#include "nets.h"
#include "refresh.h"

#define FOLLOW_PATIENCE (3 * HZ)

/* Changes under the host's lock. */
static enum vsr_phase phase;
static atomic_t followers;	/* namespaces that have yet to act on a change of the host's */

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
		/* It stays on the list while we hold either it or the lock. */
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

/* Each has its own worker, since a container can keep one of its sockets locked for ever. */
static void send_followers(bool only_unhooked)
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
 * A namespace that was being set up is not on the list, and may have read the old config.
 * The barrier can wait for an unload, which waits for a sysctl's writer: hence a worker.
 */
static void catch_up(struct work_struct *work)
{
	net_ns_barrier();
	send_followers(true);
}

static DECLARE_WORK(catch_up_work, catch_up);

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
	send_followers(false);
	wait_var_event_timeout(&followers, !atomic_read(&followers), FOLLOW_PATIENCE);
}

int vsr_nets_start(void)
{
	enter(VSR_RUNNING);
	return visit_nets(vsr_net_refresh);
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
	visit_nets(vsr_net_stop);
	synchronize_net();
	visit_nets(restore_sockets);
	vsr_jobs_finish();
}

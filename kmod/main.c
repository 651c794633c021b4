// SPDX-License-Identifier: GPL-2.0
/* The life of the module, and of its state in each network namespace. */
#include <linux/module.h>
#include <linux/rtnetlink.h>

#include "../version.h"
#include "compat.h"
#include "control/netlink.h"
#include "control/refresh.h"
#include "control/sysctl.h"
#include "host/hooks.h"
#include "platform/cipher.h"
#include "platform/fpu.h"
#include "socket/jobs.h"
#include "socket/reaper.h"
#include "state/accounts.h"
#include "state/convicts.h"
#include "state/destinations.h"
#include "state/flow.h"
#include "state/offers.h"
#include "state/waiting.h"

/*
 * A socket's owner may be waiting for another module to load, which needs the
 * pernet lock, which a new namespace holds while it waits for net_rwsem. So no
 * socket's lock is ever awaited under either.
 */

static enum { LOADING, RUNNING, UNLOADING } phase;

static int __net_init vsr_net_init(struct net *net)
{
	struct vsr_net *vn = vsr_net(net);
	int err;

	vn->net = net;
	vn->stopped = READ_ONCE(phase) == UNLOADING;
	mutex_init(&vn->lock);
	vsr_reaper_init(vn);
	spin_lock_init(&vn->handshakes_lock);
	vn->counters = alloc_percpu(struct vsr_counters);
	if (!vn->counters)
		return -ENOMEM;
	err = vsr_flows_init(vn);
	if (err)
		goto free_counters;
	err = vsr_sysctl_init(vn);
	if (err)
		goto destroy_flows;

	/* Once the module runs, a namespace that comes here is new, and has no sockets. */
	mutex_lock(&vn->lock);
	if (READ_ONCE(phase) == RUNNING && vsr_net_wants_hooks(vn))
		err = vsr_hooks_start(vn);
	mutex_unlock(&vn->lock);
	if (!err)
		return 0;

	vsr_sysctl_exit(vn);
	synchronize_net();
destroy_flows:
	vsr_reaper_exit(vn);
free_counters:
	free_percpu(vn->counters);
	return err;
}

static void vsr_net_stop(struct net *net)
{
	struct vsr_net *vn = vsr_net(net);

	mutex_lock(&vn->lock);
	WRITE_ONCE(vn->stopped, true);
	vsr_hooks_stop(vn);
	mutex_unlock(&vn->lock);
}

/* Runs an RCU grace period after vsr_net_stop(). */
static void __net_exit vsr_net_exit(struct net *net)
{
	struct vsr_net *vn = vsr_net(net);

	vsr_sysctl_exit(vn);
	vsr_reaper_exit(vn);
	vsr_rules_exit(vn);
	free_percpu(vn->counters);
}

static struct pernet_operations vsr_pernet_ops = {
	.init		= vsr_net_init,
	.pre_exit	= vsr_net_stop,
	.exit		= vsr_net_exit,
	.id		= &vsr_net_id,
	.size		= sizeof(struct vsr_net),
};

/* Calls @visit, with no lock held, on each live namespace until that fails. */
static int visit_nets(int (*visit)(struct vsr_net *vn))
{
	struct net *net;
	int err = 0;

	down_read(&net_rwsem);
	for_each_net(net) {
		if (!maybe_get_net(net))
			continue;
		up_read(&net_rwsem);
		err = visit(vsr_net(net));
		/* It stays on the list while we hold either it or the lock. */
		down_read(&net_rwsem);
		put_net(net);
		if (err)
			break;
	}
	up_read(&net_rwsem);
	return err;
}

static int start(struct vsr_net *vn)
{
	int err;

	mutex_lock(&vn->lock);
	err = vsr_net_refresh(vn);
	mutex_unlock(&vn->lock);
	return err;
}

static int stop(struct vsr_net *vn)
{
	vsr_net_stop(vn->net);
	return 0;
}

static int restore_sockets(struct vsr_net *vn)
{
	vsr_refresh_sockets(vn);
	return 0;
}

static int start_all_nets(void)
{
	WRITE_ONCE(phase, RUNNING);
	/* A namespace that was set up in the phase before is on the list after this. */
	net_ns_barrier();
	return visit_nets(start);
}

static void stop_all_nets(void)
{
	WRITE_ONCE(phase, UNLOADING);
	net_ns_barrier();
	visit_nets(stop);
	synchronize_net();
	visit_nets(restore_sockets);
	vsr_jobs_finish();
}

/* Also after a vsr_init_shared() that failed halfway. */
static void vsr_exit_shared(void)
{
	if (vsr_workqueue)
		destroy_workqueue(vsr_workqueue);
	vsr_flow_caches_exit();
	vsr_convicts_exit();
	vsr_accounts_exit();
	vsr_waiting_exit();
	vsr_destinations_exit();
	vsr_cipher_exit();
}

static int __init vsr_init_shared(void)
{
	int err = vsr_cipher_init();

	if (err)
		return err;
	vsr_simd_init();
	vsr_offers_init();
	vsr_workqueue = alloc_workqueue(KBUILD_MODNAME, WQ_PERCPU, 0);
	if (vsr_workqueue && !vsr_destinations_init() && !vsr_waiting_init() &&
	    !vsr_accounts_init() && !vsr_convicts_init() && !vsr_flow_caches_init())
		return 0;
	vsr_exit_shared();
	return -ENOMEM;
}

static int __init vsr_init(void)
{
	int err = vsr_init_shared();

	if (err)
		return err;
	err = register_pernet_subsys(&vsr_pernet_ops);
	if (err)
		goto exit_shared;
	err = vsr_netlink_init();
	if (err) {
		stop_all_nets();
		goto unregister;
	}
	err = start_all_nets();
	if (!err)
		return 0;

	stop_all_nets();
	vsr_netlink_exit();
unregister:
	unregister_pernet_subsys(&vsr_pernet_ops);
exit_shared:
	vsr_exit_shared();
	return err;
}

static void __exit vsr_exit(void)
{
	stop_all_nets();
	vsr_netlink_exit();
	unregister_pernet_subsys(&vsr_pernet_ops);
	vsr_exit_shared();
}

module_init(vsr_init);
module_exit(vsr_exit);

MODULE_DESCRIPTION("Verifiable Segment Receipt for TCP");
MODULE_LICENSE("GPL");
MODULE_VERSION(VSR_RELEASE);
/* MODULE_IMPORT_NS() takes a word in some kernels, and a string in others. */
MODULE_INFO(import_ns, "CRYPTO_INTERNAL");

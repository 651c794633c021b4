// SPDX-License-Identifier: GPL-2.0
/* The life of the module, and of its state in each network namespace. */
#include <linux/module.h>
#include <linux/rtnetlink.h>

#include "../version.h"
#include "control/netlink.h"
#include "control/rules.h"
#include "control/sysctl.h"
#include "datapath/crypto.h"
#include "datapath/flow.h"
#include "datapath/hooks.h"
#include "datapath/offers.h"
#include "datapath/policy.h"
#include "datapath/socket.h"
#include "net.h"

unsigned int vsr_net_id __read_mostly;
struct workqueue_struct *vsr_workqueue __read_mostly;

static bool unloading;

static bool wants_hooks(struct vsr_net *vn)
{
	return !vn->stopped &&
	       (vsr_setting(vn, VSR_SETTING_MODE) != VSR_MODE_OFF || vsr_rules_turn_on(vn));
}

int vsr_net_refresh(struct vsr_net *vn)
{
	bool wanted = wants_hooks(vn);
	int err = wanted ? vsr_hooks_start(vn) : 0;

	if (err)
		return err;
	if (!vsr_policy_apply_all(vn) && !wanted && vn->hooked) {
		vsr_hooks_stop(vn);
		/* A hook that was still running may have taken on another socket. */
		synchronize_net();
		vsr_policy_apply_all(vn);
	}
	return 0;
}

static int __net_init vsr_net_init(struct net *net)
{
	struct vsr_net *vn = vsr_net(net);
	int err;

	vn->net = net;
	vn->stopped = READ_ONCE(unloading);
	mutex_init(&vn->lock);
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

	mutex_lock(&vn->lock);
	err = vsr_net_refresh(vn);
	mutex_unlock(&vn->lock);
	if (!err)
		return 0;

	vsr_sysctl_exit(vn);
	synchronize_net();
destroy_flows:
	vsr_flows_destroy(vn);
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
	vsr_flows_destroy(vn);
	/* A deferred job may hold a kernel socket, which does not hold its namespace. */
	vsr_socket_wait_for_jobs(vn);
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

static void restore_sockets(struct net *net)
{
	vsr_policy_apply_all(vsr_net(net));
}

static void visit_live_nets(void (*visit)(struct net *net))
{
	struct net *net;

	down_read(&net_rwsem);
	for_each_net(net) {
		if (maybe_get_net(net)) {
			visit(net);
			put_net(net);
		}
	}
	up_read(&net_rwsem);
}

/*
 * Restoring or resetting a socket takes its lock, whose owner may be waiting
 * for another module to load. So it is done before the pernet lock, which that
 * module may need, is taken.
 */
static void stop_all_nets(void)
{
	WRITE_ONCE(unloading, true);
	visit_live_nets(vsr_net_stop);
	synchronize_net();
	visit_live_nets(restore_sockets);
	flush_workqueue(vsr_workqueue);
}

static int __init vsr_init(void)
{
	int err;

	vsr_offers_init();
	err = vsr_crypto_init();
	if (err)
		return err;
	err = vsr_flow_caches_init();
	if (err)
		goto exit_crypto;
	err = -ENOMEM;
	vsr_workqueue = alloc_workqueue(KBUILD_MODNAME, 0, 0);
	if (!vsr_workqueue)
		goto exit_caches;
	err = register_pernet_subsys(&vsr_pernet_ops);
	if (err)
		goto exit_workqueue;
	err = vsr_netlink_init();
	if (!err)
		return 0;

	stop_all_nets();
	unregister_pernet_subsys(&vsr_pernet_ops);
exit_workqueue:
	destroy_workqueue(vsr_workqueue);
exit_caches:
	vsr_flow_caches_exit();
exit_crypto:
	vsr_crypto_exit();
	return err;
}

static void __exit vsr_exit(void)
{
	stop_all_nets();
	vsr_netlink_exit();
	unregister_pernet_subsys(&vsr_pernet_ops);
	destroy_workqueue(vsr_workqueue);
	vsr_flow_caches_exit();
	vsr_crypto_exit();
}

module_init(vsr_init);
module_exit(vsr_exit);

MODULE_DESCRIPTION("Verifiable Segment Receipt for TCP");
MODULE_LICENSE("GPL");
MODULE_VERSION(VSR_RELEASE);
MODULE_IMPORT_NS(CRYPTO_INTERNAL);

// SPDX-License-Identifier: GPL-2.0
/* The life of the module, and of its state in each network namespace. */
#include <linux/module.h>

#include "../version.h"
#include "compat.h"
#include "control/control.h"
#include "gateway/forward.h"
#include "gateway/transit.h"
#include "host/accept.h"
#include "host/hooks.h"
#include "host/offload.h"
#include "platform/cipher.h"
#include "platform/fpu.h"
#include "socket/reaper.h"
#include "state/accounts.h"
#include "state/convicts.h"
#include "state/destinations.h"
#include "state/events.h"
#include "state/impact.h"
#include "state/offers.h"
#include "state/table.h"
#include "state/tag_log.h"
#include "state/waiting.h"

static int __net_init vsr_net_init(struct net *net)
{
	struct vsr_net *vn = vsr_net(net);
	int err;

	vn->net = net;
	if (net_eq(net, &init_net))
		vsr_host = vn;
	vn->stopped = vsr_phase() == VSR_UNLOADING;
	mutex_init(&vn->lock);
	vsr_log_init(vn);
	vsr_reaper_init(vn);
	vsr_follower_init(vn);
	vn->counters = alloc_percpu(struct vsr_counters);
	if (!vn->counters)
		return -ENOMEM;
	err = vsr_flows_init(vn);
	if (err)
		goto free_counters;
	err = vsr_gateway_init(vn);
	if (err)
		goto destroy_flows;
	err = vsr_config_init(vn);
	if (err)
		goto free_gateway;
	err = vsr_sysctl_init(vn);
	if (err)
		goto free_config;

	/* Once the module runs, a namespace that comes here is new, and has no sockets. */
	mutex_lock(&vn->lock);
	if (vsr_phase() == VSR_RUNNING && vsr_net_wants_hooks(vn))
		err = vsr_hooks_start(vn);
	mutex_unlock(&vn->lock);
	if (!err)
		return 0;

	vsr_sysctl_exit(vn);
	synchronize_net();
free_config:
	vsr_config_exit(vn);
free_gateway:
	vsr_gateway_exit(vn);
destroy_flows:
	vsr_reaper_exit(vn);
free_counters:
	free_percpu(vn->counters);
	return err;
}

static void __net_exit vsr_net_pre_exit(struct net *net)
{
	struct vsr_net *vn = vsr_net(net);

	mutex_lock(&vn->lock);
	vsr_net_stop(vn);
	mutex_unlock(&vn->lock);
	/* Here, because a sysctl's reader also reads the host's config, which is freed first. */
	vsr_sysctl_exit(vn);
	if (vsr_phase() == VSR_RUNNING)
		vsr_event_net_gone(vn);
}

/* Runs an RCU grace period after vsr_net_pre_exit(). */
static void __net_exit vsr_net_exit(struct net *net)
{
	struct vsr_net *vn = vsr_net(net);

	flush_work(&vn->follower);
	vsr_gateway_exit(vn);
	vsr_reaper_exit(vn);
	vsr_config_exit(vn);
	free_percpu(vn->counters);
}

static struct pernet_operations vsr_pernet_ops = {
	.init		= vsr_net_init,
	.pre_exit	= vsr_net_pre_exit,
	.exit		= vsr_net_exit,
	/* After vsr_net_exit(), since a reaper writes accounts until then. */
	.exit_batch	= vsr_tables_purge,
	.id		= &vsr_net_id,
	.size		= sizeof(struct vsr_net),
};

/* Also after a vsr_init_shared() that failed halfway. */
static void vsr_exit_shared(void)
{
	vsr_offload_exit();
	if (vsr_workqueue)
		destroy_workqueue(vsr_workqueue);
	vsr_rounds_queue_exit();
	vsr_transit_cache_exit();
	vsr_flow_caches_exit();
	vsr_tag_logs_exit();
	vsr_impact_exit();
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
	err = vsr_tag_logs_init();
	if (err) {
		vsr_cipher_exit();
		return err;
	}
	vsr_simd_init();
	vsr_offers_init();
	vsr_accept_init();
	vsr_offload_init();
	vsr_workqueue = alloc_workqueue(KBUILD_MODNAME, WQ_PERCPU, 0);
	if (vsr_workqueue && !vsr_destinations_init() && !vsr_waiting_init() &&
	    !vsr_accounts_init() && !vsr_convicts_init() && !vsr_impact_init() &&
	    !vsr_flow_caches_init() && !vsr_transit_cache_init() && !vsr_rounds_queue_init())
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
		vsr_nets_stop();
		goto unregister;
	}
	err = vsr_nets_start();
	if (!err)
		return 0;

	vsr_nets_stop();
	vsr_netlink_exit();
unregister:
	unregister_pernet_subsys(&vsr_pernet_ops);
exit_shared:
	vsr_exit_shared();
	return err;
}

static void __exit vsr_exit(void)
{
	vsr_nets_stop();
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

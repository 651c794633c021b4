/* SPDX-License-Identifier: GPL-2.0 */
/* What the module keeps for each network namespace. */
#ifndef _VSR_NET_H
#define _VSR_NET_H

#include <linux/mutex.h>
#include <linux/netfilter.h>
#include <linux/ratelimit_types.h>
#include <linux/rbtree.h>
#include <linux/rhashtable-types.h>
#include <linux/workqueue.h>
#include <net/net_namespace.h>
#include <net/netns/generic.h>

#include "../../uapi/tcp_vsr.h"
#include "rounds.h"

struct vsr_counters {
	u64 value[__VSR_C_COUNT];
};

struct vsr_net {
	struct net *net;
	struct vsr_counters __percpu *counters;
	struct vsr_config __rcu *config;
	bool hooked;
	bool adopting;			/* sockets without a flow may be older than the hooks */
	bool stopped;			/* the namespace or the module is going away */
	struct rhashtable flows;
	struct vsr_gateway *gateway;
	atomic_t convictions;		/* of new addresses; tells flows to look theirs up again */
	struct ratelimit_state log_limit;

	struct mutex lock;		/* held to change the config and the flags */
	struct ctl_table_header *sysctls;
	struct vsr_rounds reaper;
	struct work_struct follower;	/* acts on a change of the host's config */
	struct rb_node dead;		/* among those whose entries are being purged */
};

extern unsigned int vsr_net_id;
extern struct vsr_net *vsr_host;	/* that of the initial namespace */
extern struct workqueue_struct *vsr_workqueue;

static inline struct vsr_net *vsr_net(const struct net *net)
{
	return net_generic(net, vsr_net_id);
}

/* Whether any user may have made it, and can make many more. */
static inline bool vsr_net_is_unprivileged(const struct vsr_net *vn)
{
	return vn->net->user_ns != &init_user_ns;
}

static inline void vsr_count_many(struct vsr_net *vn, enum vsr_counter counter, unsigned int n)
{
	this_cpu_add(vn->counters->value[counter], n);
}

static inline void vsr_count(struct vsr_net *vn, enum vsr_counter counter)
{
	vsr_count_many(vn, counter, 1);
}

static inline void vsr_count_drop(struct vsr_net *vn, enum vsr_counter cause)
{
	vsr_count(vn, VSR_C_DROPS);
	vsr_count(vn, cause);
}

/* Counts a drop, and returns the verdict that makes TCP try again later. */
static inline unsigned int vsr_drop_no_memory(struct vsr_net *vn)
{
	vsr_count_drop(vn, VSR_C_DROP_NO_MEMORY);
	return NF_DROP_ERR(-ENOBUFS);
}

#endif

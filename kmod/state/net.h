/* SPDX-License-Identifier: GPL-2.0 */
/* What the module keeps for each network namespace. */
#ifndef _VSR_NET_H
#define _VSR_NET_H

#include <linux/mutex.h>
#include <linux/netfilter.h>
#include <linux/rhashtable-types.h>
#include <linux/sizes.h>
#include <linux/workqueue.h>
#include <net/net_namespace.h>
#include <net/netns/generic.h>

#include "../../uapi/tcp_vsr.h"

enum vsr_setting {
	VSR_SETTING_MODE,
	VSR_SETTING_ON_CHEAT,
	VSR_SETTING_WINDOW,
	VSR_SETTING_OFFER,
	VSR_SETTING_AUDIT,
	VSR_SETTING_CEILING,
	__VSR_SETTING_COUNT
};

/* Where a cap starts, unless the operator has fixed it. */
#define VSR_FIRST_WINDOW SZ_1M

struct vsr_counters {
	u64 value[__VSR_C_COUNT];
};

struct vsr_net {
	struct net *net;
	struct vsr_counters __percpu *counters;
	struct vsr_rules __rcu *rules;
	u32 setting[__VSR_SETTING_COUNT];
	bool window_fixed;		/* the operator wrote it, so it does not grow */
	bool hooked;
	bool adopting;			/* sockets without a flow may be older than the hooks */
	bool stopped;			/* the namespace or the module is going away */
	struct rhashtable flows;
	atomic_t convictions;		/* of new addresses; tells flows to look theirs up again */

	struct mutex lock;		/* held to change the rules, settings and flags */
	struct ctl_table_header *sysctls;
	struct delayed_work reaper;

	spinlock_t handshakes_lock;	/* guards the list below; bottom halves off */
	struct hlist_head handshakes;
};

extern unsigned int vsr_net_id;
extern struct workqueue_struct *vsr_workqueue;

static inline struct vsr_net *vsr_net(const struct net *net)
{
	return net_generic(net, vsr_net_id);
}

static inline u32 vsr_setting(const struct vsr_net *vn, enum vsr_setting setting)
{
	return READ_ONCE(vn->setting[setting]);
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

// SPDX-License-Identifier: GPL-2.0
/* Replaces a namespace's config in one step. */
#include <linux/slab.h>

#include "change.h"
#include "nets.h"
#include "refresh.h"

int vsr_change_begin(struct vsr_change *change, struct vsr_net *vn)
{
	*change = (struct vsr_change){ .vn = vn };
	change->config = kmalloc(sizeof(*change->config), GFP_KERNEL_ACCOUNT);
	if (!change->config)
		return -ENOMEM;
	mutex_lock(&vn->lock);
	change->old = rcu_dereference_protected(vn->config, lockdep_is_held(&vn->lock));
	*change->config = *change->old;
	change->config->generation++;
	return 0;
}

static bool concerns_others(const struct vsr_change *change)
{
	const u32 *old = change->old->setting, *new = change->config->setting;

	return change->vn == vsr_host &&
	       (old[VSR_SETTING_HOST_WIDE] || new[VSR_SETTING_HOST_WIDE] ||
		old[VSR_SETTING_MODE_MAX] != new[VSR_SETTING_MODE_MAX]);
}

static void retire_rules(struct vsr_rules *rules, const struct vsr_rules *kept)
{
	if (rules && rules != kept)
		kvfree_rcu(rules, rcu);
}

static void retire(struct vsr_config *config, const struct vsr_config *kept)
{
	retire_rules(config->rules, kept->rules);
	retire_rules(config->gateways, kept->gateways);
	kfree_rcu(config, rcu);
}

int vsr_change_end(struct vsr_change *change, int err)
{
	struct vsr_net *vn = change->vn;
	bool spreads;

	if (!err) {
		rcu_assign_pointer(vn->config, change->config);
		err = change->appends ? vsr_net_hook(vn) : vsr_net_refresh(vn);
	}
	spreads = !err && concerns_others(change);
	if (err) {
		rcu_assign_pointer(vn->config, change->old);
		retire(change->config, change->old);
	} else {
		retire(change->old, change->config);
	}
	mutex_unlock(&vn->lock);
	if (spreads)
		vsr_nets_follow_host();
	return err;
}

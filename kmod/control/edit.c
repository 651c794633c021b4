// SPDX-License-Identifier: GPL-2.0
/* Replaces the list of rules by one that differs in one place. */
#include <linux/slab.h>

#include "edit.h"
#include "refresh.h"

static unsigned int find(const struct vsr_rules *rules, const struct vsr_selector *selector)
{
	unsigned int i;

	for (i = 0; i < rules->count; i++)
		if (!memcmp(&rules->rule[i].selector, selector, sizeof(*selector)))
			break;
	return i;
}

/* Replaces @drop rules from @index on by @added, if that is given. */
static int edit(struct vsr_net *vn, unsigned int index, unsigned int drop,
		const struct vsr_rule *added)
{
	const struct vsr_rules *old = vsr_rules(vn);
	unsigned int i, count = old->count - drop + !!added;
	struct vsr_rules *rules;
	int err = 0;

	rules = kvzalloc(struct_size(rules, rule, count), GFP_KERNEL_ACCOUNT);
	if (!rules)
		return -ENOMEM;
	rules->generation = old->generation + 1;
	for (i = 0; i <= old->count; i++) {
		if (i == index && added)
			memcpy(&rules->rule[rules->count++], added, sizeof(*added));
		if (i < old->count && (i < index || i >= index + drop))
			memcpy(&rules->rule[rules->count++], &old->rule[i], sizeof(*old->rule));
	}

	rules = rcu_replace_pointer(vn->rules, rules, lockdep_is_held(&vn->lock));
	/* Rules change no live socket, but may be all that calls for the hooks. */
	if (vsr_setting(vn, VSR_SETTING_MODE) == VSR_MODE_OFF)
		err = vsr_net_refresh(vn);
	if (err)
		rules = rcu_replace_pointer(vn->rules, rules, lockdep_is_held(&vn->lock));
	if (rules)
		kvfree_rcu(rules, rcu);
	return err;
}

int vsr_rules_add(struct vsr_net *vn, const struct vsr_rule *rule, struct netlink_ext_ack *extack)
{
	const struct vsr_rules *rules = vsr_rules(vn);

	if (find(rules, &rule->selector) < rules->count) {
		NL_SET_ERR_MSG(extack, "a rule with this selector exists; delete it first");
		return -EEXIST;
	}
	if (rules->count == VSR_RULES_MAX) {
		NL_SET_ERR_MSG(extack, "at most " __stringify(VSR_RULES_MAX) " rules fit");
		return -ENOSPC;
	}
	return edit(vn, rules->count, 0, rule);
}

int vsr_rules_delete(struct vsr_net *vn, const struct vsr_selector *selector,
		     struct netlink_ext_ack *extack)
{
	const struct vsr_rules *rules = vsr_rules(vn);
	unsigned int index = find(rules, selector);

	if (index == rules->count) {
		NL_SET_ERR_MSG(extack, "no rule has this selector");
		return -ENOENT;
	}
	return edit(vn, index, 1, NULL);
}

int vsr_rules_flush(struct vsr_net *vn)
{
	return edit(vn, 0, vsr_rules(vn)->count, NULL);
}

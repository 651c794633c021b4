// SPDX-License-Identifier: GPL-2.0
/* Tries the rules on a connection. */
#include <linux/slab.h>

#include "rules.h"

static const struct vsr_rules no_rules;

const struct vsr_rules *vsr_rules(struct vsr_net *vn)
{
	return rcu_dereference_check(vn->rules, lockdep_is_held(&vn->lock)) ?: &no_rules;
}

struct vsr_overrides vsr_rules_match(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 mark)
{
	const struct vsr_rules *rules = vsr_rules(vn);
	unsigned int i;

	for (i = 0; i < rules->count; i++)
		if (vsr_selector_match(&rules->rule[i].selector, tuple, mark))
			return rules->rule[i].overrides;
	return (struct vsr_overrides){};
}

bool vsr_rules_turn_on(struct vsr_net *vn)
{
	const struct vsr_rules *rules = vsr_rules(vn);
	unsigned int i;

	for (i = 0; i < rules->count; i++)
		if (rules->rule[i].overrides.mode != VSR_MODE_OFF)
			return true;
	return false;
}

void vsr_rules_exit(struct vsr_net *vn)
{
	kvfree(rcu_dereference_protected(vn->rules, true));
}

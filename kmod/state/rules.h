/* SPDX-License-Identifier: GPL-2.0 */
/* The rules that set a new connection apart from its namespace's settings. */
#ifndef _VSR_RULES_H
#define _VSR_RULES_H

#include "net.h"
#include "selector.h"

/* A value that is not given is 0, and the connection follows the sysctl. */
struct vsr_overrides {
	u32 window;
	u8 mode;
	bool audit : 1;
	bool has_window : 1;
	bool has_mode : 1;
	bool has_audit : 1;
};

struct vsr_rule {
	struct vsr_selector selector;
	struct vsr_overrides overrides;
};

/* Never changed, only replaced. */
struct vsr_rules {
	struct rcu_head rcu;
	unsigned int generation;
	unsigned int count;
	struct vsr_rule rule[];
};

static inline enum vsr_mode vsr_overrides_mode(const struct vsr_net *vn,
					       const struct vsr_overrides *overrides)
{
	if (READ_ONCE(vn->stopped))
		return VSR_MODE_OFF;
	return overrides->has_mode ? overrides->mode : vsr_setting(vn, VSR_SETTING_MODE);
}

/* Never NULL. Under RCU or @vn->lock. */
const struct vsr_rules *vsr_rules(struct vsr_net *vn);

/* The first rule that matches decides. Under RCU. */
struct vsr_overrides vsr_rules_match(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 mark);

/* Holds @vn->lock. */
bool vsr_rules_turn_on(struct vsr_net *vn);

void vsr_rules_exit(struct vsr_net *vn);

#endif

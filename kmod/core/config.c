// SPDX-License-Identifier: GPL-2.0
/* Looks up settings and rules, in a namespace's own config or in the one that it follows. */
#include "config.h"

u32 vsr_setting(const struct vsr_net *vn, enum vsr_setting which)
{
	struct vsr_view view;
	u32 value;

	rcu_read_lock();
	view = vsr_view(vn);
	value = vsr_view_setting(&view, which);
	rcu_read_unlock();
	return value;
}

struct vsr_rule *vsr_view_match(const struct vsr_view *view, const struct vsr_query *query)
{
	struct vsr_rule *rule = vsr_rules_match(view->own->rules, query);

	return rule || !view->follows ? rule : vsr_rules_match(view->host->rules, query);
}

struct vsr_overrides vsr_overrides_of(const struct vsr_net *vn, const struct vsr_tuple *tuple,
				      u32 mark)
{
	struct vsr_view view = vsr_view(vn);
	const struct vsr_rule *rule = vsr_view_match(&view, &(struct vsr_query){ tuple, mark });

	return rule ? rule->overrides : (struct vsr_overrides){};
}

struct vsr_rule *vsr_gateway_prefix(const struct vsr_net *vn, const struct in6_addr *address)
{
	struct vsr_tuple tuple = { .local = *address };

	return vsr_rules_match(rcu_dereference(vn->config)->gateways,
			       &(struct vsr_query){ &tuple });
}

static bool rules_turn_on(const struct vsr_config *config)
{
	return config->rules && config->rules->turn_on;
}

bool vsr_view_turns_on(const struct vsr_view *view)
{
	return view->mode_max != VSR_MODE_OFF &&
	       (vsr_view_setting(view, VSR_SETTING_MODE) != VSR_MODE_OFF ||
		rules_turn_on(view->own) || (view->follows && rules_turn_on(view->host)));
}

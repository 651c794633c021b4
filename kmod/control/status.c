// SPDX-License-Identifier: GPL-2.0
/* Reports a namespace's settings and counters. */
#include "../../version.h"
#include "conns.h"
#include "settings.h"
#include "status.h"

/* Names the settings that were written in this namespace, in a nest and in a bitmap. */
static int put_own(struct sk_buff *msg, unsigned long own)
{
	struct nlattr *nest = nla_nest_start(msg, VSR_A_OWN_SETTINGS);
	unsigned int which;
	u64 bitmap = 0;

	if (!nest)
		return -EMSGSIZE;
	for_each_set_bit(which, &own, __VSR_SETTING_COUNT) {
		if (nla_put_flag(msg, vsr_setting_kinds[which].attr))
			return -EMSGSIZE;
		bitmap |= vsr_attr_bit(vsr_setting_kinds[which].attr);
	}
	nla_nest_end(msg, nest);
	return nla_put_u64_64bit(msg, VSR_A_OWN, bitmap, VSR_A_PAD);
}

static int put_settings(struct sk_buff *msg, const struct vsr_view *view)
{
	enum vsr_setting which;

	for (which = 0; which < __VSR_SETTING_COUNT; which++) {
		const struct vsr_setting_kind *kind = &vsr_setting_kinds[which];
		u32 value = vsr_view_setting(view, which);

		if (kind->max > U8_MAX ? nla_put_u32(msg, kind->attr, value) :
					 nla_put_u8(msg, kind->attr, value))
			return -EMSGSIZE;
	}
	return nla_put_u8(msg, VSR_A_WINDOW_FIXED, vsr_view_window_is_fixed(view)) ||
	       put_own(msg, view->own->own) ||
	       nla_put_u32(msg, VSR_A_GENERATION, view->own->generation);
}

static int put_status(struct sk_buff *msg, void *vn)
{
	struct vsr_census census = vsr_conns_count(vn);
	struct vsr_view view;
	int err;

	rcu_read_lock();
	view = vsr_view(vn);
	err = put_settings(msg, &view);
	rcu_read_unlock();
	return err || nla_put_string(msg, VSR_A_VERSION, VSR_RELEASE) ||
	       nla_put_u32(msg, VSR_A_VERIFIED_CONNS, census.verified) ||
	       nla_put_u32(msg, VSR_A_LEGACY_CONNS, census.legacy) ||
	       nla_put_u32(msg, VSR_A_CAPPED_CONNS, census.capped) ||
	       nla_put_u32(msg, VSR_A_GATEWAY_USED, census.transits);
}

int vsr_status_get(struct sk_buff *request, struct genl_info *info)
{
	return vsr_reply(info, put_status, vsr_request_net(info));
}

static int put_counters(struct sk_buff *msg, void *data)
{
	struct nlattr *nest = nla_nest_start(msg, VSR_A_COUNTERS);
	const struct vsr_net *vn = data;
	int counter, cpu;

	if (!nest)
		return -EMSGSIZE;
	for (counter = VSR_C_PAD + 1; counter < __VSR_C_COUNT; counter++) {
		u64 sum = 0;

		for_each_possible_cpu(cpu)
			sum += READ_ONCE(per_cpu_ptr(vn->counters, cpu)->value[counter]);
		if (nla_put_u64_64bit(msg, counter, sum, VSR_C_PAD))
			return -EMSGSIZE;
	}
	nla_nest_end(msg, nest);
	return 0;
}

int vsr_stats_get(struct sk_buff *request, struct genl_info *info)
{
	return vsr_reply(info, put_counters, vsr_request_net(info));
}

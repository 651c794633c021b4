/* SPDX-License-Identifier: GPL-2.0 */
/* A namespace's settings and rules, and which of them are in force. */
#ifndef _VSR_CONFIG_H
#define _VSR_CONFIG_H

#include <linux/sizes.h>

#include "net.h"
#include "rules.h"

enum vsr_setting {
	VSR_SETTING_MODE,
	VSR_SETTING_ON_CHEAT,
	VSR_SETTING_WINDOW,
	VSR_SETTING_OFFER,
	VSR_SETTING_AUDIT,
	VSR_SETTING_CEILING,
	VSR_SETTING_MODE_MAX,
	VSR_SETTING_GATEWAY_FLOWS,
	VSR_SETTING_HOST_WIDE,	/* last, since only the host has its sysctl */
	__VSR_SETTING_COUNT
};

/* Immutable and replaced under RCU, so that a batch of changes takes effect in one step. */
struct vsr_config {
	struct vsr_rules *rules;	/* NULL for none; the next config may take them over */
	struct vsr_rules *gateways;	/* likewise; each is only a local prefix */
	u32 generation;
	u32 own;			/* a bit for each setting written in this namespace */
	u32 setting[__VSR_SETTING_COUNT];
	bool window_fixed;		/* the operator set legacy_window, so the cap cannot grow */
	bool waiting;			/* the host's saved rules have yet to be restored */
	struct rcu_head rcu;
};

/* A namespace's config, together with the initial namespace's (@host). Valid under RCU. */
struct vsr_view {
	const struct vsr_config *own, *host;
	bool follows;			/* @host supplies the settings that @own has not set */
	u8 mode_max;			/* as in force, which can be below the setting */
};

static inline struct vsr_view vsr_view(const struct vsr_net *vn)
{
	const struct vsr_config *host = rcu_dereference(vsr_host->config);
	const struct vsr_config *own = vn == vsr_host ? host : rcu_dereference(vn->config);
	u32 mode_max = min(own->setting[VSR_SETTING_MODE_MAX], host->setting[VSR_SETTING_MODE_MAX]);

	if (unlikely(host->waiting))
		mode_max = min_t(u32, mode_max, VSR_MODE_MONITOR);
	return (struct vsr_view){
		.own = own,
		.host = host,
		.follows = own != host && host->setting[VSR_SETTING_HOST_WIDE],
		.mode_max = READ_ONCE(vn->stopped) ? VSR_MODE_OFF : mode_max,
	};
}

/* Changes whenever either config is replaced. */
static inline u32 vsr_view_stamp(const struct vsr_view *view)
{
	return view->own->generation + view->host->generation;
}

static inline const struct vsr_config *vsr_view_source(const struct vsr_view *view,
						       enum vsr_setting which)
{
	return view->follows && !(view->own->own & BIT(which)) ? view->host : view->own;
}

static inline u32 vsr_view_setting(const struct vsr_view *view, enum vsr_setting which)
{
	/* A wait must not show here: systemd skips writing a value that a sysctl reads as. */
	if (which == VSR_SETTING_MODE_MAX)
		return min(view->own->setting[which], view->host->setting[which]);
	if (which == VSR_SETTING_HOST_WIDE)
		return view->host->setting[which];
	return vsr_view_source(view, which)->setting[which];
}

static inline bool vsr_view_window_is_fixed(const struct vsr_view *view)
{
	return vsr_view_source(view, VSR_SETTING_WINDOW)->window_fixed;
}

static inline enum vsr_mode vsr_view_mode(const struct vsr_view *view,
					  const struct vsr_overrides *overrides)
{
	u8 mode = overrides->has_mode ? overrides->mode : vsr_view_setting(view, VSR_SETTING_MODE);

	return min(mode, view->mode_max);
}

u32 vsr_setting(const struct vsr_net *vn, enum vsr_setting which);

/* Tries the namespace's own rules, then the host's if it follows them. */
struct vsr_rule *vsr_view_match(const struct vsr_view *view, const struct vsr_query *query);

/* Looks up the overrides for a connection that has no flow yet. Under RCU. */
struct vsr_overrides vsr_overrides_of(const struct vsr_net *vn, const struct vsr_tuple *tuple,
				      u32 mark);

/* Returns the gateway prefix that covers @address, or NULL. Under RCU. */
struct vsr_rule *vsr_gateway_prefix(const struct vsr_net *vn, const struct in6_addr *address);

/* Whether some new connection could get a mode other than off. */
bool vsr_view_turns_on(const struct vsr_view *view);

#endif

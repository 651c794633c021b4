// SPDX-License-Identifier: GPL-2.0
/* What each setting can be, and what it starts as. */
#include <linux/moduleparam.h>
#include <linux/slab.h>

#include "settings.h"

static const char *const modes[] = VSR_MODE_NAMES;
static const char *const on_cheats[] = VSR_ON_CHEAT_NAMES;

const struct vsr_setting_kind vsr_setting_kinds[__VSR_SETTING_COUNT] = {
	[VSR_SETTING_MODE]	= { "mode", VSR_A_MODE, VSR_MODE_ENFORCE, VSR_MODE_REQUIRE, modes },
	[VSR_SETTING_ON_CHEAT]	= { "on_cheat", VSR_A_ON_CHEAT, VSR_ON_CHEAT_RESET,
				    VSR_ON_CHEAT_CAP, on_cheats },
	[VSR_SETTING_WINDOW]	= { "legacy_window", VSR_A_WINDOW, VSR_FIRST_WINDOW,
				    VSR_WINDOW_MAX },
	[VSR_SETTING_OFFER]	= { "offer", VSR_A_OFFER, 1, 1 },
	[VSR_SETTING_AUDIT]	= { "legacy_audit", VSR_A_AUDIT, 1, 1 },
	[VSR_SETTING_CEILING]	= { "legacy_window_max", VSR_A_CEILING, SZ_64M, VSR_WINDOW_MAX },
	[VSR_SETTING_MODE_MAX]	= { "mode_max", VSR_A_MODE_MAX, VSR_MODE_REQUIRE, VSR_MODE_REQUIRE,
				    modes },
	[VSR_SETTING_GATEWAY_FLOWS] = { "gateway_flows", VSR_A_GATEWAY_FLOWS, SZ_256K,
				    VSR_GATEWAY_FLOWS_MAX },
	[VSR_SETTING_HOST_WIDE]	= { "host_wide", VSR_A_HOST_WIDE, 0, 1 },
};

/* A sysctl can be set only after loading, when every namespace has its mode already. */
static char *initial_mode;
module_param_named(mode, initial_mode, charp, 0444);
MODULE_PARM_DESC(mode, "net.vsr.mode at load: off, monitor, enforce (the default) or require");

static bool initial_host_wide;
module_param_named(host_wide, initial_host_wide, bool, 0444);
MODULE_PARM_DESC(host_wide, "net.vsr.host_wide at load: all namespaces follow the host");

int vsr_setting_parse(enum vsr_setting which, const char *text, u32 *value)
{
	const struct vsr_setting_kind *kind = &vsr_setting_kinds[which];
	int index;

	if (!kind->words)
		return kstrtou32(text, 0, value) || *value > kind->max ? -EINVAL : 0;
	index = match_string(kind->words, kind->max + 1, text);
	*value = index;
	return index < 0 ? -EINVAL : 0;
}

void vsr_config_write(struct vsr_config *config, enum vsr_setting which, u32 value)
{
	config->setting[which] = value;
	config->own |= BIT(which);
	config->window_fixed |= which == VSR_SETTING_WINDOW;
}

void vsr_config_write_auto_window(struct vsr_config *config)
{
	vsr_config_write(config, VSR_SETTING_WINDOW, VSR_FIRST_WINDOW);
	config->window_fixed = false;
}

void vsr_config_unset(struct vsr_config *config, const struct vsr_net *vn, enum vsr_setting which)
{
	/* The host's mode_max holds everywhere as it is, and a copy would outlast it. */
	bool copied = vn != vsr_host && which != VSR_SETTING_MODE_MAX;
	const struct vsr_config *host;

	rcu_read_lock();
	host = rcu_dereference(vsr_host->config);
	config->setting[which] = copied ? host->setting[which] : vsr_setting_kinds[which].initial;
	if (which == VSR_SETTING_WINDOW)
		config->window_fixed = copied && host->window_fixed;
	rcu_read_unlock();
	config->own &= ~BIT(which);
}

static int take_parameters(struct vsr_config *config)
{
	config->setting[VSR_SETTING_HOST_WIDE] = initial_host_wide;
	if (!initial_mode ||
	    !vsr_setting_parse(VSR_SETTING_MODE, initial_mode, &config->setting[VSR_SETTING_MODE]))
		return 0;
	pr_err("unknown mode \"%s\": use off, monitor, enforce or require\n", initial_mode);
	return -EINVAL;
}

int vsr_config_init(struct vsr_net *vn)
{
	struct vsr_config *config = kzalloc(sizeof(*config), GFP_KERNEL);
	enum vsr_setting which;

	if (!config)
		return -ENOMEM;
	config->generation = 1;
	for (which = 0; which < __VSR_SETTING_COUNT; which++)
		vsr_config_unset(config, vn, which);
	if (vn == vsr_host && take_parameters(config)) {
		kfree(config);
		return -EINVAL;
	}
	rcu_assign_pointer(vn->config, config);
	return 0;
}

void vsr_config_exit(struct vsr_net *vn)
{
	struct vsr_config *config = rcu_dereference_protected(vn->config, true);

	kvfree(config->rules);
	kvfree(config->gateways);
	kfree(config);
}

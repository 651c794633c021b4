// SPDX-License-Identifier: GPL-2.0
/* A namespace's config: its defaults, its atomic replacement, and its sysctls. */
#include <linux/ctype.h>
#include <linux/moduleparam.h>
#include <linux/slab.h>

#include "compat.h"
#include "control.h"

#define TEXT_MAX 32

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
	[VSR_SETTING_HOST_WIDE]	= { "host_wide", VSR_A_HOST_WIDE, 1, 1 },
};

/* A sysctl can be set only after loading, when every namespace has its mode already. */
static char *initial_mode;
module_param_named(mode, initial_mode, charp, 0444);
MODULE_PARM_DESC(mode, "net.vsr.mode at load: off, monitor, enforce (the default) or require");

static bool initial_host_wide = true;
module_param_named(host_wide, initial_host_wide, bool, 0444);
MODULE_PARM_DESC(host_wide, "net.vsr.host_wide at load: all namespaces follow the host (default 1)");

static bool wait_for_restore;
module_param(wait_for_restore, bool, 0444);
MODULE_PARM_DESC(wait_for_restore, "Enforce nothing until \"vsr restore\" has loaded the rules");

static int parse_setting(enum vsr_setting which, const char *text, u32 *value)
{
	const struct vsr_setting_kind *kind = &vsr_setting_kinds[which];
	int index;

	if (!kind->words)
		return kstrtou32(text, 0, value) || *value > kind->max ? -EINVAL : 0;
	index = match_string(kind->words, kind->max + 1, text);
	*value = index;
	return index < 0 ? -EINVAL : 0;
}

/* Takes what the tool does beside plain bytes: 256K, 256KB, 256KiB, or 10% of the send buffer. */
static int parse_size(const struct net *net, const char *text, u32 *value)
{
	static const char units[] = "KMG";
	const char *unit, *suffix = text + strspn(text, "0123456789");
	char digits[TEXT_MAX];
	u64 bytes;

	strscpy(digits, text, min_t(size_t, suffix - text + 1, sizeof(digits)));
	if (!*suffix || kstrtou32(digits, 10, value))
		return -EINVAL;
	bytes = *value;
	unit = strchr(units, toupper(*suffix));
	/* Round up, since 0 would lift the cap. */
	if (!strcmp(suffix, "%") && bytes <= 100)
		bytes = DIV_ROUND_UP_ULL(bytes * READ_ONCE(net->ipv4.sysctl_tcp_wmem[2]), 100);
	else if (unit && (!suffix[1] || !strcasecmp(suffix + 1, "B") ||
			  !strcasecmp(suffix + 1, "iB")))
		bytes <<= 10 * (unit - units + 1);
	else
		return -EINVAL;
	*value = bytes;
	return bytes > VSR_WINDOW_MAX ? -EINVAL : 0;
}

/* Edits a config that is not yet in force. Writing a window fixes it, so that it does not grow. */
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

/* Goes back to the module's default on the host, and elsewhere to the host's present value. */
void vsr_config_unset(struct vsr_config *config, const struct vsr_net *vn, enum vsr_setting which)
{
	/* The host's mode_max already bounds all namespaces, and a copy would go stale. */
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

/* A parameter counts as a setting that was written, so that "vsr save" keeps it. */
static int take_parameters(struct vsr_config *config)
{
	u32 mode;

	config->waiting = wait_for_restore;
	if (!initial_host_wide)
		vsr_config_write(config, VSR_SETTING_HOST_WIDE, 0);
	if (!initial_mode)
		return 0;
	if (parse_setting(VSR_SETTING_MODE, initial_mode, &mode)) {
		pr_err("unknown mode \"%s\": use off, monitor, enforce or require\n", initial_mode);
		return -EINVAL;
	}
	vsr_config_write(config, VSR_SETTING_MODE, mode);
	return 0;
}

void vsr_log_mode(const char *occasion)
{
	struct vsr_view view;

	rcu_read_lock();
	view = vsr_view(vsr_host);
	pr_info("%s in mode %s%s\n", occasion,
		modes[vsr_view_mode(&view, &(struct vsr_overrides){})],
		view.host->waiting ? ", and waiting for \"vsr restore\"" : "");
	rcu_read_unlock();
}

/* Gives a namespace its first config. The initial namespace must get its own before any other. */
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

/* Copies the config for editing. Returns with @vn->lock held, unless it fails. */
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

static bool affects_other_nets(const struct vsr_change *change)
{
	const u32 *old = change->old->setting, *new = change->config->setting;

	return change->vn == vsr_host &&
	       (old[VSR_SETTING_HOST_WIDE] || new[VSR_SETTING_HOST_WIDE] ||
		old[VSR_SETTING_MODE_MAX] != new[VSR_SETTING_MODE_MAX] ||
		change->old->waiting != change->config->waiting);
}

/* Frees @config after a grace period, and those of its lists that @kept does not share. */
static void free_config(struct vsr_config *config, const struct vsr_config *kept)
{
	struct vsr_rules *rules = config->rules, *gateways = config->gateways;

	if (rules && rules != kept->rules)
		kvfree_rcu(rules, rcu);
	if (gateways && gateways != kept->gateways)
		kvfree_rcu(gateways, rcu);
	kfree_rcu(config, rcu);
}

/* Puts the new config in force, or keeps the old one on @err or failure. Unlocks @vn->lock. */
int vsr_change_end(struct vsr_change *change, int err)
{
	struct vsr_net *vn = change->vn;
	bool propagate;

	if (!err) {
		rcu_assign_pointer(vn->config, change->config);
		err = vsr_net_refresh(vn);
	}
	propagate = !err && affects_other_nets(change);
	if (err) {
		rcu_assign_pointer(vn->config, change->old);
		free_config(change->config, change->old);
	} else {
		if (change->old->waiting != change->config->waiting)
			vsr_log_mode("now");
		free_config(change->old, change->config);
	}
	mutex_unlock(&vn->lock);
	if (propagate)
		vsr_nets_follow_host();
	return err;
}

static int edit_setting(const struct vsr_change *change, enum vsr_setting which, const char *text)
{
	bool is_size = which == VSR_SETTING_WINDOW || which == VSR_SETTING_CEILING;
	u32 value;

	if (!strcmp(text, "default"))
		vsr_config_unset(change->config, change->vn, which);
	else if (which == VSR_SETTING_WINDOW && !strcmp(text, "auto"))
		vsr_config_write_auto_window(change->config);
	else if (!parse_setting(which, text, &value) ||
		 (is_size && !parse_size(change->vn->net, text, &value)))
		vsr_config_write(change->config, which, value);
	else
		return -EINVAL;
	return 0;
}

static int write_setting(struct vsr_net *vn, enum vsr_setting which, const char *text)
{
	struct vsr_change change;
	int err;

	/* Namespace cleanup would wait for this write under pernet_ops_rwsem: see pernet.c. */
	if (!maybe_get_net(vn->net))
		return -ESHUTDOWN;
	err = vsr_change_begin(&change, vn);
	if (!err)
		err = vsr_change_end(&change, edit_setting(&change, which, text));
	put_net(vn->net);
	return err;
}

/* Writing the text back gives the same value. */
static void format_setting(const struct vsr_net *vn, enum vsr_setting which, char text[TEXT_MAX])
{
	const char *const *words = vsr_setting_kinds[which].words;
	struct vsr_view view;
	u32 value;

	rcu_read_lock();
	view = vsr_view(vn);
	value = vsr_view_setting(&view, which);
	if (which == VSR_SETTING_WINDOW && !vsr_view_window_is_fixed(&view))
		strscpy(text, "auto", TEXT_MAX);
	else if (words)
		strscpy(text, words[value], TEXT_MAX);
	else
		snprintf(text, TEXT_MAX, "%u", value);
	rcu_read_unlock();
}

/* Numbers are handled as text too, because proc_dointvec() would take "64 K" for 64. */
static int proc_setting(vsr_ctl_table *table, int write, void *buffer, size_t *len, loff_t *ppos)
{
	char text[TEXT_MAX] = "";
	struct ctl_table scratch = { .data = text, .maxlen = sizeof(text) };
	const struct vsr_setting_kind *kind = table->extra2;
	enum vsr_setting which = kind - vsr_setting_kinds;
	struct vsr_net *vn = table->extra1;

	if (!write) {
		format_setting(vn, which, text);
		return proc_dostring(&scratch, write, buffer, len, ppos);
	}

	if (*len >= sizeof(text))
		return -EINVAL;
	memcpy(text, buffer, *len);
	/* Some writers send the final newline on its own. */
	if (*ppos)
		return *strim(text) ? -EINVAL : 0;
	*ppos += *len;
	return write_setting(vn, which, strim(text));
}

int vsr_sysctl_init(struct vsr_net *vn)
{
	int i, count = vn == vsr_host ? __VSR_SETTING_COUNT : VSR_SETTING_HOST_WIDE;
	struct ctl_table *table;

	table = kcalloc(count + 1, sizeof(*table), GFP_KERNEL);
	if (!table)
		return -ENOMEM;
	for (i = 0; i < count; i++) {
		table[i] = (struct ctl_table){
			.procname	= vsr_setting_kinds[i].name,
			.mode		= 0644,
			.proc_handler	= proc_setting,
			.extra1		= vn,
			.extra2		= (void *)&vsr_setting_kinds[i],
		};
	}
	vn->sysctls = register_net_sysctl_sz(vn->net, "net/vsr", table, count);
	if (vn->sysctls)
		return 0;
	kfree(table);
	return -ENOMEM;
}

void vsr_sysctl_exit(struct vsr_net *vn)
{
	const struct ctl_table *table = vn->sysctls->ctl_table_arg;

	unregister_net_sysctl_table(vn->sysctls);
	kfree(table);
}

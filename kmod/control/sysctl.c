// SPDX-License-Identifier: GPL-2.0
/* The settings: their names, defaults and limits. */
#include <linux/moduleparam.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "compat.h"
#include "refresh.h"
#include "sysctl.h"

#define TEXT_MAX 32

static const char *const mode_names[] = VSR_MODE_NAMES;
static const char *const on_cheat_names[] = VSR_ON_CHEAT_NAMES;

static const struct setting {
	const char *name;
	u32 initial, max;
	const char *const *words;	/* NULL for a number */
} settings[__VSR_SETTING_COUNT] = {
	[VSR_SETTING_MODE]	= { "mode", VSR_MODE_ENFORCE, VSR_MODE_REQUIRE, mode_names },
	[VSR_SETTING_ON_CHEAT]	= { "on_cheat", VSR_ON_CHEAT_RESET, VSR_ON_CHEAT_CAP,
				    on_cheat_names },
	[VSR_SETTING_WINDOW]	= { "legacy_window", VSR_FIRST_WINDOW, VSR_WINDOW_MAX },
	[VSR_SETTING_OFFER]	= { "offer", 1, 1 },
	[VSR_SETTING_AUDIT]	= { "legacy_audit", 1, 1 },
	[VSR_SETTING_CEILING]	= { "legacy_window_max", SZ_64M, VSR_WINDOW_MAX },
};

/* A sysctl can be set only after loading, when every namespace has its mode already. */
static char *initial_mode;
module_param_named(mode, initial_mode, charp, 0444);
MODULE_PARM_DESC(mode, "net.vsr.mode at load: off, monitor, enforce (the default) or require");

static int parse(const struct setting *setting, const char *text, u32 *value)
{
	int index;

	if (!setting->words)
		return kstrtou32(text, 0, value) || *value > setting->max ? -EINVAL : 0;
	index = match_string(setting->words, setting->max + 1, text);
	*value = index;
	return index < 0 ? -EINVAL : 0;
}

static int change(struct vsr_net *vn, enum vsr_setting which, const char *text)
{
	bool is_window = which == VSR_SETTING_WINDOW, was_fixed;
	bool automatic = is_window && !strcmp(text, "auto");
	u32 old, value = settings[which].initial;
	int err = automatic ? 0 : parse(&settings[which], text, &value);

	if (err)
		return err;
	/* A dead namespace is cleaned up under the pernet lock, and would wait for us. */
	if (!maybe_get_net(vn->net))
		return -ESHUTDOWN;
	mutex_lock(&vn->lock);
	old = vn->setting[which];
	was_fixed = vn->window_fixed;
	WRITE_ONCE(vn->setting[which], value);
	if (is_window)
		WRITE_ONCE(vn->window_fixed, !automatic);
	err = vsr_net_refresh(vn);
	if (err) {
		WRITE_ONCE(vn->setting[which], old);
		WRITE_ONCE(vn->window_fixed, was_fixed);
	}
	mutex_unlock(&vn->lock);
	put_net(vn->net);
	return err;
}

/* Numbers go as text too, because proc_dointvec() would take "64 K" for 64. */
static int handle(vsr_ctl_table *table, int write, void *buffer, size_t *len, loff_t *position)
{
	char text[TEXT_MAX] = "";
	struct ctl_table scratch = { .data = text, .maxlen = sizeof(text) };
	struct vsr_net *vn = table->extra1;
	u32 *stored = table->data, value = READ_ONCE(*stored);
	const struct setting *setting = &settings[stored - vn->setting];

	if (!write) {
		if (setting->words)
			strscpy(text, setting->words[value], sizeof(text));
		else
			snprintf(text, sizeof(text), "%u", value);
		return proc_dostring(&scratch, write, buffer, len, position);
	}

	if (*len >= sizeof(text))
		return -EINVAL;
	memcpy(text, buffer, *len);
	/* Some writers send the final newline on its own. */
	if (*position)
		return *strim(text) ? -EINVAL : 0;
	*position += *len;
	return change(vn, stored - vn->setting, strim(text));
}

static int set_first_values(struct vsr_net *vn)
{
	bool first = net_eq(vn->net, &init_net);
	unsigned int i;

	for (i = 0; i < __VSR_SETTING_COUNT; i++)
		vn->setting[i] = first ? settings[i].initial : vsr_setting(vsr_net(&init_net), i);
	vn->window_fixed = !first && READ_ONCE(vsr_net(&init_net)->window_fixed);
	if (first && initial_mode &&
	    parse(&settings[VSR_SETTING_MODE], initial_mode, &vn->setting[VSR_SETTING_MODE])) {
		pr_err("unknown mode \"%s\": use off, monitor, enforce or require\n", initial_mode);
		return -EINVAL;
	}
	return 0;
}

int vsr_sysctl_init(struct vsr_net *vn)
{
	int i, err = set_first_values(vn);
	struct ctl_table *table;

	if (err)
		return err;
	table = kcalloc(__VSR_SETTING_COUNT + 1, sizeof(*table), GFP_KERNEL);
	if (!table)
		return -ENOMEM;
	for (i = 0; i < __VSR_SETTING_COUNT; i++) {
		table[i] = (struct ctl_table){
			.procname	= settings[i].name,
			.data		= &vn->setting[i],
			.maxlen		= sizeof(vn->setting[i]),
			.mode		= 0644,
			.proc_handler	= handle,
			.extra1		= vn,
		};
	}
	vn->sysctls = register_net_sysctl_sz(vn->net, "net/vsr", table, __VSR_SETTING_COUNT);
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

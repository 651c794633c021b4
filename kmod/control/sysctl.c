// SPDX-License-Identifier: GPL-2.0
/* Reads and writes the settings as sysctls. */
#include <linux/slab.h>

#include "change.h"
#include "compat.h"
#include "settings.h"
#include "sysctl.h"

#define TEXT_MAX 32

static int edit(const struct vsr_change *change, enum vsr_setting which, const char *text)
{
	u32 value;

	if (!strcmp(text, "default"))
		vsr_config_unset(change->config, change->vn, which);
	else if (which == VSR_SETTING_WINDOW && !strcmp(text, "auto"))
		vsr_config_write_auto_window(change->config);
	else if (!vsr_setting_parse(which, text, &value))
		vsr_config_write(change->config, which, value);
	else
		return -EINVAL;
	return 0;
}

static int write_setting(struct vsr_net *vn, enum vsr_setting which, const char *text)
{
	struct vsr_change change;
	int err;

	/* A dead namespace is cleaned up under the pernet lock, and would wait for us. */
	if (!maybe_get_net(vn->net))
		return -ESHUTDOWN;
	err = vsr_change_begin(&change, vn);
	if (!err)
		err = vsr_change_end(&change, edit(&change, which, text));
	put_net(vn->net);
	return err;
}

/* Numbers go as text too, because proc_dointvec() would take "64 K" for 64. */
static int handle(vsr_ctl_table *table, int write, void *buffer, size_t *len, loff_t *position)
{
	char text[TEXT_MAX] = "";
	struct ctl_table scratch = { .data = text, .maxlen = sizeof(text) };
	const struct vsr_setting_kind *kind = table->extra2;
	enum vsr_setting which = kind - vsr_setting_kinds;
	struct vsr_net *vn = table->extra1;

	if (!write) {
		u32 value = vsr_setting(vn, which);

		if (kind->words)
			strscpy(text, kind->words[value], sizeof(text));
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
			.proc_handler	= handle,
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

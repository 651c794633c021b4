/* SPDX-License-Identifier: GPL-2.0 */
/* The settings: their names, defaults and limits. */
#ifndef _VSR_SETTINGS_H
#define _VSR_SETTINGS_H

#include "state/config.h"

struct vsr_setting_kind {
	const char *name;
	enum vsr_attr attr;		/* a u8, if @max fits one */
	u32 initial, max;
	const char *const *words;	/* NULL for a number */
};

extern const struct vsr_setting_kind vsr_setting_kinds[__VSR_SETTING_COUNT];

/* The bit for @attr in the bitmaps OWN and DEFAULTS, or 0 if it is beyond them. */
static inline u64 vsr_attr_bit(enum vsr_attr attr)
{
	return attr < BITS_PER_TYPE(u64) ? BIT_ULL(attr) : 0;
}

int vsr_setting_parse(enum vsr_setting which, const char *text, u32 *value);

/* Gives a namespace its first config. The host comes first. */
int vsr_config_init(struct vsr_net *vn);
void vsr_config_exit(struct vsr_net *vn);

/* These edit a config that is not yet in force. A window that is written is fixed. */
void vsr_config_write(struct vsr_config *config, enum vsr_setting which, u32 value);
void vsr_config_write_auto_window(struct vsr_config *config);
/* Goes back to what a new namespace, or on the host the module, would start with. */
void vsr_config_unset(struct vsr_config *config, const struct vsr_net *vn, enum vsr_setting which);

#endif

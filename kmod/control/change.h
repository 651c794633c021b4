/* SPDX-License-Identifier: GPL-2.0 */
/* One change to a namespace's settings and rules. */
#ifndef _VSR_CHANGE_H
#define _VSR_CHANGE_H

#include "core/config.h"

struct vsr_change {
	struct vsr_net *vn;
	struct vsr_config *old, *config;	/* edit the second, and replace its rules whole */
	bool appends;				/* it only adds a rule, which no socket awaits */
};

/* Takes @vn->lock, unless it fails. Sleeps. */
int vsr_change_begin(struct vsr_change *change, struct vsr_net *vn);

/*
 * Unless @err is set, puts the new config in force, in all namespaces that it governs.
 * Returns with the lock released. After an error, nothing has changed.
 */
int vsr_change_end(struct vsr_change *change, int err);

#endif

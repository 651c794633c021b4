/* SPDX-License-Identifier: GPL-2.0 */
/* Makes an operator's change take effect. */
#ifndef _VSR_REFRESH_H
#define _VSR_REFRESH_H

#include "core/policy.h"

/* Holds @vn->lock. */
bool vsr_net_wants_hooks(struct vsr_net *vn);

/*
 * Brings the hooks and every live socket in line with the settings and rules.
 * Holds @vn->lock; sleeps. On failure nothing has changed.
 */
int vsr_net_refresh(struct vsr_net *vn);

/* The same, but only if the hooks are missing. */
int vsr_net_hook(struct vsr_net *vn);

/* Takes the hooks out for good, and waits for no socket. Holds @vn->lock. Returns 0. */
int vsr_net_stop(struct vsr_net *vn);

/* Brings the sockets alone in line. Returns whether any of them is not off. */
bool vsr_refresh_sockets(struct vsr_net *vn);

/* Sets the mode of the connections that match. Holds @vn->lock. Returns how many. */
int vsr_pin(struct vsr_net *vn, const struct vsr_selector *selector, u64 id, int mode);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Makes an operator's change take effect. */
#ifndef _VSR_REFRESH_H
#define _VSR_REFRESH_H

#include "state/net.h"
#include "state/selector.h"

/* Holds @vn->lock. */
bool vsr_net_wants_hooks(struct vsr_net *vn);

/*
 * Brings the hooks and every live socket in line with the settings and rules.
 * Holds @vn->lock; sleeps. On failure nothing has changed.
 */
int vsr_net_refresh(struct vsr_net *vn);

/* The same for the sockets alone. Returns whether any of them is not off. */
bool vsr_refresh_sockets(struct vsr_net *vn);

/* Sets the mode of the connections that match. Holds @vn->lock. Returns how many. */
int vsr_pin(struct vsr_net *vn, const struct vsr_selector *selector, u64 id, enum vsr_mode mode);

#endif

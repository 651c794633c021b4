/* SPDX-License-Identifier: GPL-2.0 */
/* Makes an operator's change reach forwarded connections. Both hold @vn->lock. */
#ifndef _VSR_TRANSITS_H
#define _VSR_TRANSITS_H

#include "core/net.h"
#include "core/rules.h"

/* Brings each in line, or forgets it if its prefix has gone. Returns whether any is not off. */
bool vsr_refresh_fwd_conns(struct vsr_net *vn);

/* As vsr_pin(). */
int vsr_pin_fwd_conns(struct vsr_net *vn, const struct vsr_selector *selector, u64 id, int mode);

#endif

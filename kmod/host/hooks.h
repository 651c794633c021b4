/* SPDX-License-Identifier: GPL-2.0 */
/* Puts a namespace's netfilter hooks in, and takes them out. */
#ifndef _VSR_HOOKS_H
#define _VSR_HOOKS_H

#include "state/net.h"

/* Both hold @vn->lock, and may be repeated. Hooks run on until an RCU grace period ends. */
int vsr_hooks_start(struct vsr_net *vn);
void vsr_hooks_stop(struct vsr_net *vn);

#endif

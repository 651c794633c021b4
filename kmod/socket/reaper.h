/* SPDX-License-Identifier: GPL-2.0 */
/* A namespace's reaper, which runs while there are flows. */
#ifndef _VSR_REAPER_H
#define _VSR_REAPER_H

#include "state/net.h"

void vsr_reaper_init(struct vsr_net *vn);

/* Frees all flows, and their table. No hook can be running. */
void vsr_reaper_exit(struct vsr_net *vn);

#endif

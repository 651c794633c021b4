/* SPDX-License-Identifier: GPL-2.0 */
/* The second half of a segment's way out, which holds no flow's lock. */
#ifndef _VSR_DISPATCH_H
#define _VSR_DISPATCH_H

#include "plan.h"

/* Returns the verdict on @pkt, and wipes the plan's keys. Bottom halves are off. */
unsigned int vsr_dispatch(struct vsr_net *vn, struct vsr_packet *pkt, struct vsr_plan *plan);

#endif

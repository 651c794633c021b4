/* SPDX-License-Identifier: GPL-2.0 */
/* What can be decided about a connection. All hold the flow's lock. */
#ifndef _VSR_VERDICT_H
#define _VSR_VERDICT_H

#include "state/flow.h"

/* These change only the flow. Their caller then brings its socket in line. */
void vsr_fall_back(struct vsr_flow *flow, enum vsr_cause cause);
void vsr_convict(struct vsr_flow *flow, enum vsr_cause cause);
void vsr_doom(struct vsr_flow *flow, enum vsr_cause cause);

#endif

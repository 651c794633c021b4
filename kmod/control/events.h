/* SPDX-License-Identifier: GPL-2.0 */
/* Tells the operator what happened to a connection. Both hold the flow's lock. */
#ifndef _VSR_EVENTS_H
#define _VSR_EVENTS_H

#include "datapath/flow.h"

void vsr_event(const struct vsr_flow *flow, enum vsr_event event, enum vsr_cause cause);
void vsr_log_cheat(const struct vsr_flow *flow, enum vsr_cause cause, const char *action);

#endif

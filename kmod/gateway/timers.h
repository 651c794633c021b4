/* SPDX-License-Identifier: GPL-2.0 */
/* A gateway's work that no packet calls for. */
#ifndef _VSR_GATEWAY_TIMERS_H
#define _VSR_GATEWAY_TIMERS_H

#include "gateway.h"

void vsr_timers_init(struct vsr_gateway *gw);

/* Removes all transits, and sleeps until no work is left. No hook can be running. */
void vsr_timers_stop(struct vsr_gateway *gw);

#endif

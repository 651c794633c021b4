/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _VSR_GRO_H
#define _VSR_GRO_H

#include "packet.h"

/*
 * GRO has one table for all namespaces, so the module stays in it while any
 * has its hooks in. Both sleep. After the last put, wait for an RCU grace period.
 */
void vsr_gro_get(void);
void vsr_gro_put(void);

/* Whether @pkt is a piece of a merged packet. If so, its peer is not merged for a while. */
bool vsr_gro_was_undone(const struct vsr_packet *pkt);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Puts the wrapper into GRO, and takes it out. */
#ifndef _VSR_GRO_H
#define _VSR_GRO_H

/*
 * GRO has one table for all namespaces, so the module stays in it while any
 * has its hooks in. Both sleep. After the last put, wait for an RCU grace period.
 */
void vsr_gro_get(void);
void vsr_gro_put(void);

#endif

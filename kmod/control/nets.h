/* SPDX-License-Identifier: GPL-2.0 */
/* What is done to all namespaces. All sleep, and hold no lock. */
#ifndef _VSR_NETS_H
#define _VSR_NETS_H

#include "core/net.h"

/*
 * A socket's owner may be waiting for another module to load, which needs the
 * pernet lock, which a new namespace holds while it waits for net_rwsem. So no
 * socket's lock is ever awaited under either.
 */

enum vsr_phase { VSR_LOADING, VSR_RUNNING, VSR_UNLOADING };

enum vsr_phase vsr_phase(void);

int vsr_nets_start(void);
void vsr_nets_stop(void);

void vsr_follower_init(struct vsr_net *vn);

/* Refreshes every other namespace. One that takes more than a few seconds is not waited for. */
void vsr_nets_follow_host(void);

#endif

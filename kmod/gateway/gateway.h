/* SPDX-License-Identifier: GPL-2.0 */
/* What a namespace keeps in order to be a gateway. */
#ifndef _VSR_GATEWAY_H
#define _VSR_GATEWAY_H

#include "state/table.h"

/*
 * A gateway speaks for a host behind it, to that host's peer. Outbound is from the host,
 * and the host is the local end of each tuple.
 */

/* Above any socket's cookie, and still exact in JSON. */
#define VSR_FIRST_TRANSIT_ID BIT_ULL(52)

/* All but the flows exist only while it runs. */
struct vsr_gateway {
	struct vsr_net *vn;
	struct rhashtable flows;
	struct vsr_table openings, notes;
	unsigned long *met;		/* a bit for the hash of each tuple of a peer's SYN */
	u32 secret;			/* of that hash */
	bool running;			/* changes under the namespace's lock */
	atomic_t custodies;
	work_func_t attend;		/* the work of each of those */
	struct vsr_rounds reaper;
};

/* Apart from the host's, whose jobs may wait for a socket's lock. */
extern struct workqueue_struct *vsr_gateway_workqueue;

#endif

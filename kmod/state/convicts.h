/* SPDX-License-Identifier: GPL-2.0 */
/* The addresses that were caught lying in the last ten minutes. */
#ifndef _VSR_CONVICTS_H
#define _VSR_CONVICTS_H

#include "flow.h"
#include "selector.h"

struct vsr_convict {
	struct vsr_prefix prefix;
	u32 convictions;
	u32 seconds_left;
	u8 cause;		/* of the latest */
	bool forwarded;		/* some were of forwarded connections */
};

int vsr_convicts_init(void);
void vsr_convicts_exit(void);

/* Convicts the peer of @flow, whose lock is held. */
void vsr_convicts_add(const struct vsr_flow *flow, enum vsr_cause cause);
bool vsr_convicts_have(struct vsr_net *vn, const struct in6_addr *address);

/* These sleep. The first is a vsr_table_walk(). */
int vsr_convicts_walk(struct vsr_net *vn, long *cursor,
		      int (*visit)(const struct vsr_convict *convict, void *data), void *data);

/* Forgets those that overlap @prefix, and returns how many. */
unsigned int vsr_convicts_forget(struct vsr_net *vn, const struct vsr_prefix *prefix);

#endif

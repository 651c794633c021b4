/* SPDX-License-Identifier: GPL-2.0 */
/* What mode enforce would have done to the connections in mode monitor. */
#ifndef _VSR_IMPACT_H
#define _VSR_IMPACT_H

#include "flow.h"

struct vsr_impact {
	u64 held_ms;
	u32 resets, held;
	bool forwarded;		/* some of it is from a forwarded connection */
};

int vsr_impact_init(void);
void vsr_impact_exit(void);

/* These hold the flow's lock. */
void vsr_impact_reset(const struct vsr_flow *flow);
void vsr_impact_delay(struct vsr_flow *flow, u32 ms);

/* A vsr_table_walk(). */
int vsr_impact_walk(struct vsr_net *vn, long *cursor,
		    int (*visit)(const struct in6_addr *address, const struct vsr_impact *impact,
				 void *data),
		    void *data);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* What is remembered of peers across connections: their reputations, and the offenders. */
#ifndef _VSR_CORE_PEERS_H
#define _VSR_CORE_PEERS_H

#include "flow.h"
#include "table.h"

/* The prefixes around an address that may all belong to one party. */
enum vsr_width {
	VSR_HOST,		/* /32 or /64 */
	VSR_SITE,		/* /24 or /48 */
	VSR_PROVIDER,		/* /16 or /32 */
};

/* The key's detail is the length of the prefix; for IPv4, in its mapped form. */
static inline struct vsr_key vsr_prefix_key(const struct vsr_net *vn,
					    const struct in6_addr *address, enum vsr_width width)
{
	unsigned int len = ipv6_addr_v4mapped(address) ? 128 - 8 * width : 64 - 16 * width;
	struct in6_addr prefix;

	ipv6_addr_prefix(&prefix, address, len);
	return vsr_key(vn, &prefix, len);
}

extern struct vsr_table vsr_reputations, vsr_offenders;

/* The audit's clock, random numbers, and reports to the counters and the reputations. */
extern const struct vsr_audit_env vsr_kernel_env;

/* Restarts the flow's audit at @level, from the reputation of its peer. */
void vsr_flow_set_audit(struct vsr_flow *flow, const struct vsr_tcp_state *tcp,
			enum vsr_audit_level level);

/* Sleeps. */
void vsr_reputations_flush(struct vsr_net *vn);

/* An address or a prefix that was caught lying in the last ten minutes. */
struct vsr_offender {
	struct vsr_prefix prefix;
	u32 convictions;
	u32 seconds_left;
	u8 cause;		/* of the latest */
	bool forwarded;		/* some were of forwarded connections */
};

void vsr_offenders_add(const struct vsr_flow *flow, enum vsr_cause cause);
bool vsr_offenders_have(struct vsr_net *vn, const struct in6_addr *address);

/*
 * Whether the peer is an offender. Looks only if some address has been convicted since the last
 * call. Open connections call this too, or a liar would open many in advance. Under the lock.
 */
static inline bool vsr_flow_is_newly_convicted(struct vsr_flow *flow)
{
	u32 convictions = atomic_read(&flow->vn->convictions);

	if (likely(convictions == flow->convictions) || flow->mode < VSR_MODE_ENFORCE)
		return false;
	flow->convictions = convictions;
	return vsr_offenders_have(flow->vn, &flow->tuple.remote);
}

/* These two sleep. See vsr_table_walk() for @cursor. */
int vsr_offenders_walk(struct vsr_net *vn, long *cursor,
		       int (*visit)(const struct vsr_offender *offender, void *data), void *data);

/* Forgets the offenders that overlap @prefix, and returns how many. */
unsigned int vsr_offenders_forget(struct vsr_net *vn, const struct vsr_prefix *prefix);

#endif

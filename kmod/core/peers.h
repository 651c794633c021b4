/* SPDX-License-Identifier: GPL-2.0 */
/* The prefixes around an address that may all be one party. */
#ifndef _VSR_CORE_PEERS_H
#define _VSR_CORE_PEERS_H

#include "flow.h"
#include "rules.h"
#include "skb/packet.h"
#include "table.h"

/* The prefixes around an address that may all be one party. */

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

extern struct vsr_table vsr_reputations, vsr_offenders, vsr_impacts;

/* An address's reputation outlasts its connections, so that many short ones hide nothing. */
extern const struct vsr_audit_env vsr_kernel_env;

/* Starts the flow's audit afresh, from the reputation of its peer. Holds the flow's lock. */
void vsr_flow_set_audit(struct vsr_flow *flow, const struct vsr_tcp_state *tcp,
			enum vsr_audit_level level);

/* Sleeps. */
void vsr_reputations_flush(struct vsr_net *vn);

/* The addresses that were caught lying in the last ten minutes. */

struct vsr_offender {
	struct vsr_prefix prefix;
	u32 convictions;
	u32 seconds_left;
	u8 cause;		/* of the latest */
	bool forwarded;		/* some were of forwarded connections */
};

/* Convicts the peer of @flow, whose lock is held. */
void vsr_offenders_add(const struct vsr_flow *flow, enum vsr_cause cause);
bool vsr_offenders_have(struct vsr_net *vn, const struct in6_addr *address);

/*
 * Looks the peer up, if any address has been convicted since the last call. That is also done
 * for open connections, or a liar would open many in advance. Holds the flow's lock.
 */
static inline bool vsr_flow_is_newly_convicted(struct vsr_flow *flow)
{
	u32 convictions = atomic_read(&flow->vn->convictions);

	if (likely(convictions == flow->convictions) || flow->mode < VSR_MODE_ENFORCE)
		return false;
	flow->convictions = convictions;
	return vsr_offenders_have(flow->vn, &flow->tuple.remote);
}

/* These sleep. The first is a vsr_table_walk(). */
int vsr_offenders_walk(struct vsr_net *vn, long *cursor,
		      int (*visit)(const struct vsr_offender *convict, void *data), void *data);

/* Forgets those that overlap @prefix, and returns how many. */
unsigned int vsr_offenders_forget(struct vsr_net *vn, const struct vsr_prefix *prefix);

/* What mode enforce would have done to the connections in mode monitor. */

struct vsr_impact {
	u64 held_ms;
	u32 resets, held;
	bool forwarded;		/* some of it is from a forwarded connection */
};

/* These hold the flow's lock. */
void vsr_impact_reset(const struct vsr_flow *flow);
void vsr_impact_delay(struct vsr_flow *flow, u32 ms);

/* A vsr_table_walk(). */
int vsr_impact_walk(struct vsr_net *vn, long *cursor,
		    int (*visit)(const struct in6_addr *address, const struct vsr_impact *impact,
				 void *data),
		    void *data);

#endif

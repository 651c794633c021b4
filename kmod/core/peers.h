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

/* A peer's standing across its connections, so that slicing them hides nothing. */

int vsr_reputations_init(void);
void vsr_reputations_exit(void);

/* That of the flow's peer; or of its site, if the address is new. */
struct vsr_reputation vsr_reputation_read(const struct vsr_flow *flow);

/* Notes a finding for the flow, its peer and the site. Holds the flow's lock. */
void vsr_reputation_note(struct vsr_flow *flow, enum vsr_audit_event event);

/* The connection has ended: notes the challenges that it left open. Likewise. */
void vsr_flow_close_audit(struct vsr_flow *flow);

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

int vsr_offenders_init(void);
void vsr_offenders_exit(void);

/* Convicts the peer of @flow, whose lock is held. */
void vsr_offenders_add(const struct vsr_flow *flow, enum vsr_cause cause);
bool vsr_offenders_have(struct vsr_net *vn, const struct in6_addr *address);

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

/* A peer's requests to undo a window reduction. */

/*
 * The peer calls a recovery needless, which has @resent segments of a @window of them. Returns
 * true, once for each @recovery, if TCP must not believe it. Holds the flow's lock.
 */
bool vsr_undo_refuse(struct vsr_flow *flow, u32 recovery, u32 resent, u32 window, bool timed_out);

#endif

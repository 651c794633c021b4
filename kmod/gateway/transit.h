/* SPDX-License-Identifier: GPL-2.0 */
/* A transit: the flow of a connection that passes through, and the table of them. */
#ifndef _VSR_GATEWAY_TRANSIT_H
#define _VSR_GATEWAY_TRANSIT_H

#include <linux/refcount.h>

#include "course.h"
#include "gateway.h"
#include "state/flow.h"

/* The host's latest recovery, which the peer may call needless. */
struct vsr_episode {
	u32 una;			/* where it began, which names it */
	u32 end;			/* of all that had been sent by then */
	u32 tsval;			/* of its first retransmission */
	u16 flight, resent;		/* in segments */
	bool undone;			/* the peer has been believed */
	bool final;			/* or refused */
};

/* The packets that a transit holds for a moment. Its work frees it, once it is empty. */
struct vsr_custody {
	struct delayed_work work;
	struct vsr_transit *transit;	/* held */
	struct sk_buff_head bursts;	/* copies, from the one with the hole on */
	struct sk_buff *update;		/* of the window, for the host */
	unsigned long repair_due, update_due;
	u32 bytes;			/* that the bursts take */
	u32 tsval, first_tsval;		/* the host's latest, and that of the hole */
};

/* Found under RCU. The flow's lock guards all of it. */
struct vsr_transit {
	struct vsr_flow flow;
	struct vsr_course course;
	struct vsr_custody *custody;
	struct sk_buff *sample;		/* bytes that have passed, for the next challenge */
	u64 bytes_sent;
	refcount_t users;		/* the table, and the custody */
	u32 isn;			/* the host's, if the handshake was seen */
	u32 window;			/* the cap that mode enforce sets, or would */
	u32 charged;			/* the cap's rate is paid up to this ACK */
	u32 flawless_from;		/* the ACK, when the peer last reported a gap */
	u32 flawless_since;		/* that time, in jiffies */
	u32 doubted;			/* in jiffies, if @doubting */
	u32 idle_since;			/* in jiffies, as the reaper found */
	u32 told;			/* when the host was last told of the @mtu */
	struct vsr_episode episode;
	u16 mtu;			/* towards the peer, if it is less than the route's; or 0 */

	bool following : 1;		/* otherwise all passes as it is */
	bool alone : 1;			/* for good, and it is not listed */
	bool host_seen : 1;		/* if not: a segment of the host's has passed */
	bool probed : 1;		/* and then one of the peer's, so the host was probed */
	bool doubting : 1;		/* no segment of the host's has passed since a drop */
	bool one_way : 1;		/* it has been counted as that */
	bool overdrawn : 1;		/* the peer is ahead of the cap's rate */
	bool host_fin : 1;
	bool peer_fin : 1;
	bool peer_sent : 1;		/* any data */
	bool reset : 1;			/* by either end, or in their names */
	bool gone : 1;			/* from the table */
};

int vsr_transit_cache_init(void);
void vsr_transit_cache_exit(void);
int vsr_transits_init(struct vsr_gateway *gw);

/* Whether the table takes another. Under RCU. */
bool vsr_transits_have_room(const struct vsr_gateway *gw);
/* Whether it is nearly full. */
bool vsr_transits_are_crowded(const struct vsr_gateway *gw);

struct vsr_transit *vsr_transit_alloc(struct vsr_gateway *gw, const struct vsr_tuple *tuple);
void vsr_transit_put(struct vsr_transit *transit);
int vsr_transit_insert(struct vsr_gateway *gw, struct vsr_transit *transit);
/* Under RCU, and without the lock. May be repeated. */
void vsr_transit_remove(struct vsr_transit *transit);

/* Finds the one with the two ends of @tuple, whichever of them is local. */
struct vsr_transit *vsr_transit_lookup(struct vsr_gateway *gw, const struct vsr_tuple *tuple);

static inline bool vsr_transit_is_local(const struct vsr_transit *transit,
					const struct vsr_tuple *tuple)
{
	return tuple->local_port == transit->flow.tuple.local_port &&
	       ipv6_addr_equal(&tuple->local, &transit->flow.tuple.local);
}

static inline void vsr_transit_drop_sample(struct vsr_transit *transit)
{
	consume_skb(transit->sample);
	transit->sample = NULL;
}

static inline bool vsr_transit_is_closed(const struct vsr_transit *transit)
{
	return transit->reset || (transit->host_fin && transit->peer_fin);
}

/* Whether the operator sees it as a connection. */
static inline bool vsr_transit_is_listed(const struct vsr_transit *transit)
{
	return !transit->alone && !vsr_transit_is_closed(transit);
}

/*
 * Calls @visit on each, under RCU and without its lock; on some twice, if the table is resized.
 * Both sleep. The second goes on from @iter, and stops at one that fails, to begin with it again.
 */
void vsr_transits_walk(struct vsr_gateway *gw,
		       int (*visit)(struct vsr_transit *transit, void *data), void *data);
int vsr_transits_resume(struct rhashtable_iter *iter,
			int (*visit)(struct vsr_transit *transit, void *data), void *data);

#endif

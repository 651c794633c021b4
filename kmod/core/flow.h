/* SPDX-License-Identifier: GPL-2.0 */
/* What a flow remembers of the limits on its sender. */
#ifndef _VSR_FLOW_H
#define _VSR_FLOW_H

#include "audit/audit.h"
#include "config.h"
#include "proto/receiver.h"
#include "proto/sender.h"
#include "tag_log.h"

/* What a flow remembers of the limits on its sender. */

/*
 * A slow handshake may mean a long path, but also a lost SYN-ACK or a waking
 * radio. On a long path the window holds an honest peer back by itself, so
 * assuming a shorter one harms nobody.
 */
#define VSR_CAP_MAX_RTT_US (40 * USEC_PER_MSEC)
/* With less, TCP would wait for a delayed ACK in every round. */
#define VSR_CAP_MIN_SEGMENTS 2U

struct vsr_cap {
	struct sock *sk;	/* held, while its owner could put it to another use */
	u32 window;		/* bytes, as in force; 0 for no cap */
	u32 own_clamp;
	unsigned long rate;	/* bytes per second */
	unsigned long own_rate;	/* the application's SO_MAX_PACING_RATE */
	u64 paid_until_ns;	/* when what was sent so far would be through at @rate */
	u32 rtt_us;		/* a round trip that the peer could not shorten */
	union {
		u32 rated_rtt_us;	/* the one that @rate was worked out with */
		u32 dry_run_us;	/* with no @window: what one would have cost, uncounted */
	};
	u32 wanted;		/* the window that mode enforce sets, or would */
	bool pacing;		/* the cap, not the socket, turned pacing on */
};

/* @handshake_us is how long the handshake took at most; 0 if that is unknown. */
static inline void vsr_cap_init(struct vsr_cap *cap, u64 handshake_us)
{
	cap->rtt_us = min_not_zero(handshake_us, (u64)VSR_CAP_MAX_RTT_US);
}

/*
 * A flow is found by its socket's cookie, so sockets live and die as they always
 * do; a reaper frees the flows that have lost theirs.
 *
 * Look flows up under RCU. The lock order is the socket, then the flow.
 * Nothing is transmitted under a flow's lock.
 */

/* A client's offer, until its handshake ends. */
struct vsr_offer {
	u32 began;			/* in jiffies */
	u32 plain_tsval;		/* for a SYN without it that follows early */
	u8 unanswered;			/* SYNs that had it, and that may yet be refused */
	bool withdrawn : 1;		/* some SYN has gone without it */
	bool raced : 1;			/* it was repeated early, with a plain SYN behind it */
	bool refused : 1;		/* by an RST or an ICMP error */
	bool may_retry : 1;		/* if a plain SYN is answered, offer once more */
	bool retried : 1;
	bool due : 1;			/* the next SYN is that retry */
	bool acked : 1;			/* a SYN-ACK has come */
	bool answered : 1;		/* the latest one had the option */
};

/* What a verified connection has, and a legacy one does without. */
struct vsr_session {
	struct vsr_sender sender;
	struct vsr_tag_log log;
	u64 last_tag;			/* the low bits of the latest that has come */
	u32 last_end;			/* of the latest data or FIN that came with the option */
	u32 last_heard;			/* when any segment last did, in jiffies */
	u32 answer_seq;			/* for the next pure ACK, if @aiming */
	u32 failures_since;		/* in jiffies */
	u8 failures;			/* failed proofs since then */
	bool aiming : 1;
	bool from_cookie : 1;		/* a SYN cookie, which rounds the peer's MSS down */
	bool synack_repeated : 1;
	bool plain_copy_due : 1;	/* of the next pure ACK; see datapath.h */
	bool stuck : 1;			/* it has sent such a copy, and had no progress since */
	struct vsr_offer offer;
	struct vsr_receiver receiver;
};

enum vsr_cheat_action {
	VSR_ACTION_NONE,
	VSR_ACTION_REPORT,
	VSR_ACTION_CAP,
	VSR_ACTION_RESET,
};

struct vsr_flow {
	struct rhash_head node;
	u64 id;
	struct vsr_net *vn;
	struct vsr_tuple tuple;
	spinlock_t lock;		/* guards all that follows; bottom halves off */

	struct vsr_session *session;	/* NULL for a legacy peer */
	struct vsr_snapshot *snapshot;	/* while TCP takes a hole for a loss */
	u64 proven_before_fallback;
	struct vsr_cap cap;
	struct vsr_audit audit;
	struct vsr_overrides overrides;
	u32 mark;			/* the one that the rules were tried with */
	u32 stamp;			/* of the view that they were tried in */
	int ifindex;			/* the socket's bound device, or the peer's on a gateway */
	u32 last_job;			/* in jiffies */
	u32 convictions;		/* the namespace's count, when the address was last looked up */

	u8 mode;			/* enum vsr_mode, as in force */
	u8 fallback;			/* enum vsr_cause */
	u8 action : 2;		/* enum vsr_cheat_action */
	u8 mode_limit : 2;		/* the mode of a rule that has gone */
	u8 pin : 2;			/* the mode, if @pinned */
	u8 audit_level : 2;		/* enum vsr_audit_level, as its policy wants */
	bool forwarded : 1;		/* it is a gateway's, and has no socket */
	bool accepted : 1;
	bool connecting : 1;		/* the session, if any, is only an offer */
	bool require_exempt : 1;		/* it could not negotiate, so mode require lets it live */
	bool unbound : 1;		/* its socket has ended, or has another connection */
	bool pinned : 1;		/* an operator chose the mode */
	bool reset_pending : 1;		/* a reset is on its way */
	bool policy_stale : 1;		/* something has changed that its policy depends on */
	bool has_mss_overhead : 1;
	bool apply_queued : 1;		/* a worker is to bring its socket in line */
	bool renumbered : 1;		/* inbound ACKs may not be the numbers that TCP gets */
	bool held : 1;			/* in mode monitor: the cap would have slowed it */
	bool active : 1;		/* it has seen a packet since the reaper's last visit */

	struct rcu_head rcu;
};

int vsr_flow_caches_init(void);
void vsr_flow_caches_exit(void);
int vsr_flows_init(struct vsr_net *vn);

/* For a zeroed flow that is part of something else. */
void vsr_flow_init(struct vsr_flow *flow, struct vsr_net *vn, const struct vsr_tuple *tuple);
void vsr_flow_destroy(struct vsr_flow *flow);

struct vsr_flow *vsr_flow_alloc(struct vsr_net *vn, const struct vsr_tuple *tuple);
/* For a flow that is not in the table. */
void vsr_flow_free(struct vsr_flow *flow);

struct vsr_flow *vsr_flow_lookup(struct vsr_net *vn, u64 id);
int vsr_flow_insert(struct vsr_flow *flow);
/* Frees it after a grace period. */
void vsr_flow_remove(struct vsr_flow *flow);

/*
 * Calls @visit on each flow of a table, under RCU and without its lock; on some twice, if the
 * table is resized. Both sleep. The second goes on from @iter, and stops at a flow for which
 * @visit fails, to begin with that one next time.
 */
typedef int (*vsr_flow_visitor_t)(struct vsr_flow *flow, void *data);
void vsr_flows_walk(struct rhashtable *flows, vsr_flow_visitor_t visit, void *data);
int vsr_flows_resume(struct rhashtable_iter *iter, vsr_flow_visitor_t visit, void *data);

/* For a reaper, with the lock held. If the flow is idle, this also frees what it can spare. */
bool vsr_flow_was_active(struct vsr_flow *flow);

int vsr_session_start(struct vsr_flow *flow, u32 isn);
/* Wipes the keys. */
void vsr_session_end(struct vsr_flow *flow);

static inline u64 vsr_flow_proven(const struct vsr_flow *flow)
{
	return flow->session ? flow->session->sender.proven : flow->proven_before_fallback;
}

#endif

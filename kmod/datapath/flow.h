/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A flow is the module's state for one connection. It is found by the socket's
 * cookie and holds no reference, so sockets live and die as they always do;
 * a reaper frees the flows that have lost theirs.
 *
 * Look flows up under RCU. The lock order is the socket, then the flow.
 * Nothing is transmitted under a flow's lock.
 */
#ifndef _VSR_FLOW_H
#define _VSR_FLOW_H

#include "adjust.h"
#include "control/rules.h"
#include "net.h"
#include "proto/audit.h"
#include "proto/receiver.h"
#include "proto/sender.h"
#include "proto/undo.h"
#include "tuple.h"

/* What a verified connection has, and a legacy one does without. */
struct vsr_session {
	struct vsr_sender sender;
	u32 answer_seq;			/* for the next pure ACK, if @aiming */
	u32 failures_since;		/* in jiffies */
	u16 failures;			/* failed proofs since then */
	bool answered;			/* the SYN-ACK had the option */
	bool aiming;
	struct vsr_receiver receiver;
};

struct vsr_flow {
	struct rhash_head node;
	u64 id;
	struct vsr_net *vn;
	struct vsr_tuple tuple;
	spinlock_t lock;		/* guards all that follows; bottom halves off */

	struct vsr_session *session;	/* NULL for a legacy peer */
	struct vsr_withheld *withheld;	/* the audit's probe, if one is out */
	u64 proven_before_fallback;
	struct vsr_cap cap;
	struct vsr_audit audit;
	struct vsr_undo undo;
	struct vsr_overrides overrides;
	u32 mark;			/* the one that the rules were tried with */
	int ifindex;			/* the socket's bound device */
	u32 read_seq;			/* how far the application had read at the last burst */
	u32 last_job;			/* in jiffies */

	u8 mode;			/* enum vsr_mode, as in force */
	u8 fallback;			/* enum vsr_cause */
	bool accepted : 1;
	bool connecting : 1;		/* the session, if any, is only an offer */
	bool pinned : 1;		/* an operator chose the mode */
	bool doomed : 1;		/* a reset is on its way */
	bool auditing : 1;
	bool guarding_undo : 1;
	bool has_room : 1;
	bool renumbered : 1;		/* inbound ACKs may not be the numbers that TCP gets */
	bool active : 1;		/* it has seen a packet since the reaper's last visit */

	struct rcu_head rcu;
};

int vsr_flow_caches_init(void);
void vsr_flow_caches_exit(void);
int vsr_flows_init(struct vsr_net *vn);
void vsr_flows_destroy(struct vsr_net *vn);

struct vsr_flow *vsr_flow_alloc(struct vsr_net *vn, const struct vsr_tuple *tuple);
/* For a flow that is not in the table. */
void vsr_flow_free(struct vsr_flow *flow);

/* Ties @flow to a full socket, and tries the rules on it. */
void vsr_flow_bind(struct vsr_flow *flow, struct sock *sk);
int vsr_flow_insert(struct vsr_flow *flow);
/* Frees it after a grace period. */
void vsr_flow_remove(struct vsr_flow *flow);

/* For a full or a time-wait socket. */
struct vsr_flow *vsr_flow_find(struct vsr_net *vn, const struct sock *sk);

/* Starts tracking an open connection as legacy. Returns NULL without memory. */
struct vsr_flow *vsr_flow_adopt(struct vsr_net *vn, struct sock *sk, bool accepted,
				u64 handshake_us);

int vsr_session_start(struct vsr_flow *flow, u32 isn);
/* Wipes the keys. */
void vsr_session_end(struct vsr_flow *flow);

static inline u64 vsr_flow_proven(const struct vsr_flow *flow)
{
	return flow->session ? flow->session->sender.proven : flow->proven_before_fallback;
}

#endif

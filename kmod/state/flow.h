/* SPDX-License-Identifier: GPL-2.0 */
/* A flow: the module's state for one connection. */
#ifndef _VSR_FLOW_H
#define _VSR_FLOW_H

#include "cap.h"
#include "config.h"
#include "packet/tuple.h"
#include "proto/challenge.h"
#include "proto/duplicates.h"
#include "proto/hole.h"
#include "proto/marks.h"
#include "proto/receiver.h"
#include "proto/sender.h"
#include "proto/standing.h"
#include "proto/undo.h"
#include "tag_log.h"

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
	bool out : 1;			/* the latest SYN had it */
	bool withdrawn : 1;		/* some SYN has gone without it */
	bool raced : 1;			/* it was repeated early, with a plain SYN behind it */
	bool refused : 1;		/* by an RST or an ICMP error */
	bool may_retry : 1;		/* see VSR_RETRY */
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
	bool synack_repeated : 1;
	bool plain_copy_due : 1;	/* of the next pure ACK; see plan.h */
	bool stuck : 1;			/* it has sent such a copy, and had no progress since */
	struct vsr_offer offer;
	struct vsr_receiver receiver;
};

/* The tests of a peer. A verified one gets only holes, and only to test its undos. */
struct vsr_audit {
	struct vsr_challenges *challenges;	/* from the first on */
	struct vsr_hole hole;
	struct vsr_standing standing;
	u16 last_window;		/* of the last ACK, unscaled */
	u32 last_ack;
	u32 sent_end;			/* nothing from here on has ever left */
	s32 countdown;			/* bytes to the next challenge */
	u32 earned;			/* the cap, unless it is fixed */
	u32 last_burst_us;
	u32 convictions;		/* the namespace's count, at the last look-up */
	u16 retransmits;		/* TCP's count, if @gap_reported */
	u8 brisk_bursts;		/* in a row */
	u8 repeats : 2;			/* bare ACKs of @last_ack, after the first */
	bool gap_reported : 1;		/* by a duplicate ACK, at @last_ack */
	bool owes_ack : 1;		/* data has come since a segment last left */
	bool after_copy : 1;		/* a challenge or a retransmission left last */
	bool unchallengeable : 1;	/* it has no SACK, or its segments cannot be copied */
	bool probation : 1;		/* its address is convicted */
	bool must_pass : 1;		/* a hole is due, however it answers challenges */
};

enum vsr_sentence {
	VSR_INNOCENT,
	VSR_REPORTED,
	VSR_CAPPED,
	VSR_RESET,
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
	struct vsr_undo undo;
	struct vsr_duplicates duplicates;
	struct vsr_marks marks;
	struct vsr_overrides overrides;
	u32 mark;			/* the one that the rules were tried with */
	u32 stamp;			/* of the view that they were tried in */
	int ifindex;			/* the socket's bound device, or the peer's on a gateway */
	u32 last_job;			/* in jiffies */
	u32 challenges, answers;	/* these three are only for the operator to see */
	u16 holes_passed;

	u8 mode;			/* enum vsr_mode, as in force */
	u8 fallback;			/* enum vsr_cause */
	u8 sentence : 2;		/* enum vsr_sentence */
	u8 mode_limit : 2;		/* the mode of a rule that has gone */
	u8 pin : 2;			/* the mode, if @pinned */
	bool forwarded : 1;		/* it is a gateway's, and has no socket */
	bool accepted : 1;
	bool connecting : 1;		/* the session, if any, is only an offer */
	bool spared : 1;		/* it could not negotiate, so mode require lets it live */
	bool unbound : 1;		/* its socket has ended, or has another connection */
	bool pinned : 1;		/* an operator chose the mode */
	bool doomed : 1;		/* a reset is on its way */
	bool testing : 1;		/* its undos and ECN, at least */
	bool auditing : 1;		/* its ACKs too, as it is legacy */
	bool guarding : 1;		/* against forged undos and duplicate ACKs */
	bool has_room : 1;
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

int vsr_session_start(struct vsr_flow *flow, u32 isn);
/* Wipes the keys. */
void vsr_session_end(struct vsr_flow *flow);

static inline u64 vsr_flow_proven(const struct vsr_flow *flow)
{
	return flow->session ? flow->session->sender.proven : flow->proven_before_fallback;
}

#endif

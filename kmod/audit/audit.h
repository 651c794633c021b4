/* SPDX-License-Identifier: GPL-2.0 */
/* The audit, which tests the ACKs of a peer that sends no proofs. See docs/security.md. */
#ifndef _VSR_AUDIT_H
#define _VSR_AUDIT_H

#include "challenge.h"
#include "ecn.h"
#include "hole.h"
#include "tcp_state.h"
#include "undo.h"

/*
 * Challenges are frequent and delay nothing, but a missed one is only a suspicion. A peer
 * that misses them, or cannot answer them, gets holes, and only a hole convicts.
 *
 * The audit touches no packet, socket or lock, and allocates nothing. It is told of each
 * send, ACK and timer, and returns actions for its caller to carry out. The caller
 * serialises the calls for one connection.
 */

/* Each level includes the ones before it. */
enum vsr_audit_level {
	VSR_AUDIT_OFF,
	VSR_AUDIT_BUDGETS,	/* limits undos and duplicate ACKs */
	VSR_AUDIT_SIGNALS,	/* tests undos and ECN, which no proof covers */
	VSR_AUDIT_FULL,		/* tests the ACK numbers too, as the peer is legacy */
};

/* Only audit/ may look into this, and sparse holds other code to that. */
struct vsr_audit_state {
	struct vsr_dupack_budget dupacks;
	struct vsr_undo undo;
	struct vsr_ecn_test ecn;
	u32 challenges_sent, challenges_answered;
	u16 holes_passed;
	u8 level;

	/* From here on, all starts afresh when the level changes. */
	struct vsr_reputation reputation;
	u16 last_window;		/* of the last ACK, unscaled */
	struct vsr_hole hole;
	u32 last_ack;
	u32 sent_end;			/* nothing from here on has ever left */
	s32 countdown;			/* bytes to the next challenge */
	u32 earned;			/* the cap that the peer has earned */
	u32 last_burst_us;
	u16 gap_retrans;		/* TCP's total_retrans, when @gap_reported was set */
	u8 back_to_back;		/* bursts in a row that each soon followed the last */
	u8 repeats : 2;			/* pure ACKs of @last_ack, after the first */
	bool gap_reported : 1;		/* by a duplicate ACK, at @last_ack */
	bool owes_ack : 1;		/* data has come since a segment last left */
	bool after_copy : 1;		/* a challenge or a retransmission left last */
	bool no_challenges : 1;		/* there is no SACK, or the segments cannot be copied */
	bool probation : 1;		/* the peer's address is convicted */
	bool must_pass : 1;		/* a hole is due, however the peer answers challenges */
	bool caught : 1;		/* the peer has been convicted at a hole */
};

/* Set it up with vsr_audit_init(). */
struct vsr_audit {
	/* The caller lends this, zeroed, once a challenge is due. Until then there is none. */
	struct vsr_challenges *challenges;
	struct vsr_audit_state __private state;
};

/* What the audit needs from outside. The module and the tests each have their own. */
struct vsr_audit_env {
	u64 (*now_us)(void);
	u32 (*random)(void);
	/* With @shared, also notes the event for the peer's address, and returns its reputation. */
	struct vsr_reputation (*report)(struct vsr_audit *audit, enum vsr_audit_event event,
					bool shared);
};

/* An outbound segment, or a burst of them. */
struct vsr_audit_burst {
	struct vsr_seq_range range;	/* of its data; may be empty */
	struct vsr_seq_range oldest;	/* earlier data that the caller can copy; likewise */
	u32 size;			/* of its segments */
	const u8 *options;		/* as in its header, since they are seldom needed */
	u8 options_len;
	bool ect, cwr;
	bool opaque;			/* its data cannot be read */
	bool can_stall;			/* if it is refused, TCP keeps it and sends it later */
	bool convicted;			/* the peer's address has just been found to be */
};

struct vsr_send_actions {
	enum {
		VSR_SEND,
		VSR_CHALLENGE,		/* then send a second copy of @range */
		VSR_WITHHOLD,		/* leave @range out */
		VSR_STALL,		/* refuse the burst, as a full queue would */
		VSR_MARK_FIRST,		/* set CE on its first segment alone */
	} action;
	enum vsr_ecn_action ecn;
	struct vsr_seq_range range;
	u32 timer_us;			/* if not 0, call vsr_audit_timer() after so long */
	bool from_oldest;		/* the copy is of that data, and not of the burst's */
	bool send_ack;			/* in place of the refused burst, which carried one */
	bool convict;
};

/* An inbound segment with the ACK flag and a good checksum. */
struct vsr_audit_segment {
	struct vsr_options *opts;	/* the audit takes out what TCP must not see */
	u32 seq, ack, len;
	u16 window;
	u8 ace;
	bool syn, fin, ece;
	bool renumbered;		/* NAT will change its numbers before TCP gets it */
};

struct vsr_ack_actions {
	enum vsr_rtx_request rtx;
	u32 timer_us;			/* as above */
	u32 rtt_us;			/* if not 0, a round trip that the peer could not shorten */
	u8 ace;				/* to write in the header, if @set_ace */
	bool set_ace, clear_ece, options_changed;
	bool claims_hole;		/* it is a lie; and if @convict, surely the peer's own */
	bool convict;
	bool cap_changed;
	bool dupack;			/* without SACK, TCP would count it as a delivered segment */
	bool excess_dupack;		/* and it is one more than can be true */
	bool undo_by_dsack, undo_by_echo;	/* it calls a retransmission spurious */
	bool deny_undo;			/* said once for each recovery */
	bool keep_hole;			/* a gateway still needs its copy */
	bool hide;			/* it only reports that hole, and the host must not see it */
};

/* What the operator is shown, and the cap. */
struct vsr_audit_status {
	u32 earned;
	u32 challenges, answers, holes_passed;
	bool suspect;			/* the peer must pass a hole */
};

void vsr_audit_init(struct vsr_audit *audit);

/* Ends the tests that are running, and starts those of @level, given the @address's reputation. */
void vsr_audit_set_level(struct vsr_audit *audit, const struct vsr_audit_env *env,
			 const struct vsr_tcp_state *tcp, enum vsr_audit_level level,
			 const struct vsr_reputation *address, bool convicted);

/* The three entries. The first two are for any level but off. */
void vsr_audit_send(struct vsr_audit *audit, const struct vsr_audit_env *env,
		    const struct vsr_tcp_state *tcp, const struct vsr_audit_burst *burst,
		    struct vsr_send_actions *act);
void vsr_audit_ack(struct vsr_audit *audit, const struct vsr_audit_env *env,
		   const struct vsr_tcp_state *tcp, const struct vsr_audit_segment *seg,
		   struct vsr_ack_actions *act);
/* For the hole that began at @start when the timer was asked for. */
enum vsr_rtx_request vsr_audit_timer(struct vsr_audit *audit, u32 start);

/* The connection has ended: reports the challenges that it left open. May be repeated. */
void vsr_audit_close(struct vsr_audit *audit, const struct vsr_audit_env *env);

/* The caller has missed packets, so the peer's count of CE marks has moved on unseen. */
void vsr_audit_forget_ecn(struct vsr_audit *audit);

struct vsr_audit_status vsr_audit_status(const struct vsr_audit *audit);

static inline enum vsr_audit_level vsr_audit_level(const struct vsr_audit *audit)
{
	return ACCESS_PRIVATE(audit, state).level;
}

/* Whether a challenge falls within the next @len bytes of new data. */
static inline bool vsr_audit_challenge_due(const struct vsr_audit *audit, s32 len)
{
	const struct vsr_audit_state *state = &ACCESS_PRIVATE(audit, state);

	return state->countdown < len && state->level == VSR_AUDIT_FULL && !state->no_challenges;
}

/* The latest hole, for a caller that retransmits it, or undoes what TCP did about it. */
static inline const struct vsr_hole *vsr_audit_hole(const struct vsr_audit *audit)
{
	return &ACCESS_PRIVATE(audit, state).hole;
}

#endif

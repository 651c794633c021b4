/* SPDX-License-Identifier: GPL-2.0 */
/* What is decided about an outbound segment under its flow's lock, and done after it. */
#ifndef _VSR_DATAPATH_H
#define _VSR_DATAPATH_H

#include "audit.h"
#include "audit/tcp_state.h"
#include "flow.h"
#include "skb/burst.h"
#include "skb/packet.h"

/* What is decided about an outbound segment under its flow's lock, and done after it. */

enum vsr_plan_action {
	VSR_PLAN_PASS,
	VSR_PLAN_DROP,
	VSR_PLAN_LATER,
	VSR_PLAN_NO_MEMORY,
	VSR_PLAN_AUDIT,
	VSR_PLAN_PROVE,
};

struct vsr_plan {
	enum vsr_plan_action action;
	struct vsr_order order;
	struct vsr_keys keys;
	struct vsr_range range;
	struct vsr_tags *logged;	/* where its tags are to be kept, or NULL */
	unsigned int size;		/* of its segments */
	struct vsr_limits limits;	/* for data with tags, the caller sets these two */
	u8 ack_ecn;			/* of an ACK that is sent only for its proof */
	u32 ack;
	u32 next_seq;			/* before this segment */
	u32 seq;			/* if it has no data */
	bool proof_due;
	bool deferred;			/* it leaves whole, with a ticket */
	bool plain_copy;
};

static inline void vsr_plan_init(struct vsr_plan *plan)
{
	plan->action = VSR_PLAN_PASS;
	plan->order.action = VSR_SEND;
}

/* The rest are for a verified flow, and a segment whose options have been read. */

bool vsr_can_carry_option(const struct vsr_packet *pkt);

/* Leaves the claim and its proof in @pkt->opts. */
void vsr_plan_proof(struct vsr_flow *flow, struct vsr_packet *pkt, struct vsr_plan *plan);

/* After that, one of these: for data, which may be sent @is_rtx, or for a segment with none. */
void vsr_plan_tags(struct vsr_flow *flow, const struct vsr_packet *pkt, bool is_rtx,
		   struct vsr_plan *plan);
void vsr_plan_aim(struct vsr_session *session, const struct vsr_packet *pkt, u32 una,
		  struct vsr_plan *plan);

/*
 * Some paths drop segments that have the option, and that looks like an outage. So when TCP
 * is stuck, a segment leaves a few times with the option, and then as a plain copy. After an
 * outage the plain copy brings the peer nothing new, and changes nothing. If it alone arrives,
 * the peer falls back. The peer answers in the same way, in case its own ACKs are what is lost.
 */
#define VSR_COPIES_WITH_OPTION 3

/* After vsr_plan_proof(), for a retransmission or a probe that TCP has sent in vain before. */
static inline void vsr_plan_plain_copy(struct vsr_session *session, const struct vsr_packet *pkt,
				       struct vsr_plan *plan)
{
	plan->plain_copy = pkt->len <= vsr_packet_segment_size(pkt) &&
			   plan->order.action == VSR_SEND;
	session->stuck = true;
}

/*
 * With a hole each way and the option stripped, neither end's segments are exact, and each
 * would drop the other's for ever. So after a timeout, the answer to a @dropped segment takes
 * the sequence number that the peer has just asked for, if that is in flight.
 */
static inline void vsr_aim_answer(struct vsr_session *session, const struct vsr_packet *dropped,
				  u32 una, u32 next)
{
	if (!between(dropped->ack, una, next))
		return;
	session->answer_seq = dropped->ack;
	session->aiming = true;
}

/* The second half of a segment's way out, which holds no flow's lock. */

/* Returns the verdict on @pkt, and wipes the plan's keys. Bottom halves are off. */
unsigned int vsr_dispatch(struct vsr_net *vn, struct vsr_packet *pkt, struct vsr_plan *plan);

/* Tells a liar's failed proof from one that the path has spoilt. */

enum vsr_diagnosis {
	VSR_LACKS_TAG,		/* the peer claims a segment that it never got */
	VSR_HAS_ALL_TAGS,	/* the claim is true, and the path has changed the payload */
	VSR_UNCLEAR,		/* the path may have cut the data anew, or the log has a gap */
};

/* For a valid @claim. See struct vsr_window for @max_segment. Holds the flow's lock. */
enum vsr_diagnosis vsr_diagnose(const struct vsr_session *session, const struct vsr_claim *claim,
				const struct vsr_proof *proof, unsigned int max_segment);

/* Judges a verified peer's segments. */

/*
 * Whether a NIC or a middlebox has merged segments and kept one tag, or split one and copied
 * its tag. A proof with that tag would look like a liar's.
 */
bool vsr_was_recut(const struct vsr_session *session, const struct vsr_packet *pkt,
		   const struct vsr_window *window);

/*
 * Judges a verified peer's segment, whose options have been read. Returns the
 * cause to drop it, or 0 with the segment as TCP should see it. The flow may
 * have fallen back. Holds the flow's lock.
 */
enum vsr_counter vsr_verify(struct vsr_flow *flow, struct vsr_packet *pkt,
			    const struct vsr_window *window);

#endif

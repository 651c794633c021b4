/* SPDX-License-Identifier: GPL-2.0 */
/* Tests whether a peer's ACKs are true. All hold the flow's lock. */
#ifndef _VSR_AUDIT_H
#define _VSR_AUDIT_H

#include "audit/tcp_state.h"
#include "flow.h"
#include "skb/packet.h"

/* Tests whether a peer's ACKs are true. All hold the flow's lock. */

/*
 * Challenges are frequent and delay nothing, but a missed one is only a suspicion. A peer
 * that misses them, or cannot answer, gets holes, which alone convict. See docs/security.md.
 */

/* What to do with an outbound burst. */
struct vsr_order {
	enum { VSR_SEND, VSR_CHALLENGE, VSR_WITHHOLD, VSR_STALL, VSR_MARK } action;
	struct vsr_data data;	/* to copy; or just the range to withhold */
};

/* As the flow's flags of these names. */
struct vsr_tests {
	bool testing, auditing;
};

static inline bool vsr_audit_runs(const struct vsr_flow *flow, struct vsr_tests tests)
{
	return flow->testing == tests.testing && flow->auditing == tests.auditing;
}

/* Ends the tests that run, and starts these afresh. */
void vsr_audit_switch(struct vsr_flow *flow, struct vsr_tests tests,
		      const struct vsr_sending *sending, bool sack);

/* @oldest is the buffer that has been in flight longest, or has no skb. */
void vsr_audit_send(struct vsr_flow *flow, struct vsr_packet *pkt,
		    const struct vsr_sending *sending, const struct vsr_data *oldest,
		    struct vsr_order *order);

/* Whether @pkt, whose options have been read, claims a hole. That may convict. */
bool vsr_audit_catch(struct vsr_flow *flow, const struct vsr_packet *pkt,
		     const struct vsr_window *window);

/* Learns from any other such ACK, and takes the answer to a challenge out of it. */
enum vsr_rtx_request vsr_audit_receive(struct vsr_flow *flow, struct vsr_packet *pkt,
				  const struct vsr_sending *sending);

/* Challenges a legacy peer, and raises its cap as it answers. All hold the flow's lock. */

/* Draws the place of the first. */
void vsr_challenges_start(struct vsr_flow *flow);

/* Counts a burst of new data down. Returns true if this @copy should follow it. */
bool vsr_challenges_send(struct vsr_flow *flow, struct vsr_packet *pkt,
			 const struct vsr_sending *sending, const struct vsr_data *oldest,
			 struct vsr_data *copy);

/* Returns whether @pkt reported a copy, or may have. TCP sent none, and must not see that. */
bool vsr_challenges_receive(struct vsr_flow *flow, struct vsr_packet *pkt, u32 ack,
			    const struct vsr_sending *sending);

/* The peer has shown that it gets this @flight of bytes in a round trip. */
void vsr_earn(struct vsr_flow *flow, u32 flight);

/* Tests whether a peer echoes ECN marks. Both hold the flow's lock. */

/* For a packet with ECT. Both fail only for lack of memory, and it must then be dropped. */
int vsr_ecn_send(struct vsr_flow *flow, struct vsr_packet *pkt, const struct vsr_sending *sending,
		 struct vsr_order *order);
/* While a mark is under way or in the peer's count, and before the audit has seen @pkt. */
int vsr_ecn_receive(struct vsr_flow *flow, struct vsr_packet *pkt,
		    const struct vsr_sending *sending, const struct vsr_window *window);

#endif

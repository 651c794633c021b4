/* SPDX-License-Identifier: GPL-2.0 */
/* The receive path and the send path, which serve both a host's sockets and a gateway. */
#ifndef _VSR_DATAPATH_H
#define _VSR_DATAPATH_H

#include "flow.h"
#include "skb/burst.h"

/*
 * The caller finds the flow, locks it, and fills in a struct vsr_tcp_state. These functions
 * change only the flow and the packet. What concerns TCP itself comes back as actions. They
 * may also mark the flow's policy as stale, and the caller then applies that anew.
 */

/*
 * Whether a NIC or a middlebox has merged segments and kept one tag, or split one and copied
 * its tag. A proof with that tag would look like a liar's.
 */
bool vsr_was_recut(const struct vsr_session *session, const struct vsr_packet *pkt,
		   const struct vsr_tcp_state *tcp);

/*
 * Judges an inbound segment, whose options have been read. Returns the cause to drop it, or 0
 * with the segment as TCP should see it. The actions are for the caller in either case.
 */
enum vsr_counter vsr_rx(struct vsr_flow *flow, struct vsr_packet *pkt,
			const struct vsr_tcp_state *tcp, struct vsr_ack_actions *act);

/* For an RST that TCP will accept, from a peer that may have @sent_data. */
void vsr_rx_reset(struct vsr_flow *flow, bool sent_data);

/* How long a segment may be, TCP header included. */
struct vsr_limits {
	unsigned int path;	/* by the route and the peer's MSS */
	unsigned int proven;	/* by TCP's own MSS as well, which MTU probing may hold lower */
};

/*
 * Some paths drop segments that have the option, and that looks like an outage. So when TCP
 * is stuck, a segment leaves a few times with the option, and then as a plain copy. After an
 * outage the plain copy brings the peer nothing new, and changes nothing. If it alone arrives,
 * the peer falls back. The peer answers in the same way, in case its own ACKs are what is lost.
 */
#define VSR_COPIES_WITH_OPTION 3

/* What is decided about an outbound segment under its flow's lock, and done after that. */
struct vsr_plan {
	/* The caller sets the first for an audited flow, and the others for a verified one. */
	struct vsr_data oldest;		/* sent data that a challenge may copy, or no skb */
	struct vsr_limits limits;	/* if the segment has data */
	u8 ack_ecn;			/* likewise: of an ACK that is sent only for its proof */
	bool stuck;			/* TCP has sent this segment, or probe, in vain before */

	enum {
		VSR_PLAN_PASS,
		VSR_PLAN_RESET,		/* drop it, since the connection is being reset */
		VSR_PLAN_LATER,		/* refuse it, so that TCP tries again */
		VSR_PLAN_AUDIT,
		VSR_PLAN_PROVE,
	} action;
	struct vsr_send_actions audit;
	struct vsr_keys keys;
	struct vsr_range range;
	struct vsr_tags *logged;	/* where its tags are to be kept, or NULL */
	unsigned int size;		/* of its segments */
	u32 ack;
	u32 next_seq;			/* SND.NXT before this segment */
	u32 seq;			/* to send, if it has no data */
	bool proof_due;
	bool deferred;			/* it leaves whole, with a ticket */
	bool plain_copy;
};

static inline void vsr_plan_init(struct vsr_plan *plan)
{
	plan->oldest.skb = NULL;
	plan->stuck = false;
	plan->action = VSR_PLAN_PASS;
	plan->audit = (struct vsr_send_actions){};
}

/*
 * The first step for a verified flow's segment, whose options have been read. The flow may
 * fall back. Returns false, with the plan made, if the segment must wait.
 */
bool vsr_tx_prepare(struct vsr_flow *flow, const struct vsr_packet *pkt, bool peer_closed,
		    struct vsr_plan *plan);

/* The second, once the policy is up to date. @tcp is from before the segment was sent. */
void vsr_tx_plan(struct vsr_flow *flow, struct vsr_packet *pkt, const struct vsr_tcp_state *tcp,
		 struct vsr_plan *plan);

/* The third holds no flow's lock, with bottom halves off. Returns the verdict on @pkt. */
unsigned int vsr_tx_send(struct vsr_net *vn, struct vsr_packet *pkt, struct vsr_plan *plan);

#endif

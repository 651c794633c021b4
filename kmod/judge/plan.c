// SPDX-License-Identifier: GPL-2.0
/* Decides what a verified connection's outbound segment claims, and how it gets its tags. */
#include "compat.h"
#include "gso.h"
#include "packet/freeze.h"
#include "plan.h"
#include "state/destinations.h"

/* Other options may have been added by BPF, or an MD5 key after the handshake. */
bool vsr_can_carry_option(const struct vsr_packet *pkt)
{
	return !pkt->opts.incompatible && vsr_options_leave_room(&pkt->opts) &&
	       !vsr_skb_is_opaque(pkt->skb);
}

void vsr_plan_proof(struct vsr_flow *flow, struct vsr_packet *pkt, struct vsr_plan *plan)
{
	struct vsr_session *session = flow->session;

	plan->action = VSR_PLAN_PROVE;
	plan->seq = pkt->seq;
	plan->next_seq = vsr_sender_next_seq(&session->sender);
	plan->range = vsr_sender_send(&session->sender, pkt->seq, pkt->len,
				      pkt->flags & TCPHDR_FIN);

	plan->ack = vsr_receiver_claim(&session->receiver, pkt->ack, &pkt->opts);
	plan->proof_due = session->receiver.proof_due || pkt->flags & TCPHDR_FIN;
	session->receiver.proof_due = false;
	plan->plain_copy = session->plain_copy_due && !pkt->len;
	if (unlikely(plan->plain_copy))
		session->plain_copy_due = false;
	if (before(plan->ack, pkt->ack))
		vsr_count(flow->vn, VSR_C_ACKS_LOWERED);
}

/* A FIN needs a proof beside it, and the others need something done to single segments. */
static bool may_stay_whole(const struct vsr_packet *pkt, const struct vsr_plan *plan)
{
	return pkt->len > vsr_packet_segment_size(pkt) && plan->order.action == VSR_SEND &&
	       !(pkt->flags & (TCPHDR_FIN | TCPHDR_URG)) && vsr_can_defer(pkt) &&
	       vsr_can_freeze(pkt->skb) && vsr_gso_installed;
}

static bool issue_ticket(struct vsr_flow *flow, struct vsr_tags *tags)
{
	struct vsr_tag_log *log = &flow->session->log;

	if (!log->tickets_tried)
		log->tickets_fail = vsr_peer_loses_bursts(flow->vn, &flow->tuple);
	log->tickets_tried = true;
	return vsr_ticket_issue(log, tags);
}

void vsr_plan_tags(struct vsr_flow *flow, const struct vsr_packet *pkt, bool again,
		   struct vsr_plan *plan)
{
	unsigned int header_len = sizeof(struct tcphdr) + vsr_options_len_with_tag(&pkt->opts);
	struct vsr_tag_log *log = &flow->session->log;

	/* TCP's size is right, unless it chose it before room was made. */
	plan->size = min(vsr_packet_segment_size(pkt), plan->limits.path - header_len);
	plan->keys = flow->session->sender.keys;
	if (!before(pkt->seq, plan->next_seq)) {
		plan->logged = vsr_tag_log_add(log, flow->vn, plan->range, plan->size);
		plan->deferred = plan->logged && may_stay_whole(pkt, plan) &&
				 issue_ticket(flow, plan->logged);
		return;
	}

	/* What is sent again is cut at once: it must arrive, even on a path that spoils tickets. */
	plan->logged = NULL;
	plan->deferred = false;
	if (vsr_before(log->resent_end, plan->range.end))
		log->resent_end = plan->range.end;
	if (again && vsr_tickets_note_loss(log, plan->range.start))
		vsr_peer_lost_bursts(flow->vn, &flow->tuple);
}

/* See vsr_aim_answer(). A probe or a FIN keeps its own number. */
void vsr_plan_aim(struct vsr_session *session, const struct vsr_packet *pkt, u32 una,
		  struct vsr_plan *plan)
{
	if (!session->aiming || pkt->flags & TCPHDR_FIN || before(pkt->seq, una))
		return;
	session->aiming = false;
	if (between(session->answer_seq, una, pkt->seq))
		plan->seq = session->answer_seq;
}

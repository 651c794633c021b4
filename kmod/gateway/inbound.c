// SPDX-License-Identifier: GPL-2.0
/* Has a peer's segment judged, and passes on to the host only what it may believe. */
#include "custody.h"
#include "guard.h"
#include "inbound.h"
#include "judge/ecn.h"
#include "judge/verdict.h"
#include "judge/verify.h"
#include "outbound.h"
#include "packet/forge.h"
#include "packet/sum.h"
#include "reset.h"
#include "review.h"
#include "sight.h"
#include "state/accounts.h"
#include "state/destinations.h"
#include "throttle.h"

/* Both must pass, so that the hole takes a small part of the time. */
#define FLAWLESS_BYTES (6 * SZ_1M)
#define FLAWLESS_ROUND_TRIPS 100

struct arrival {
	struct sk_buff_head repairs;
	struct vsr_bare bare;		/* for the host, if it has flags */
	bool hidden;			/* it is dropped, but through no fault */
};

static enum vsr_counter verify(struct vsr_transit *transit, struct vsr_packet *pkt)
{
	struct vsr_flow *flow = &transit->flow;
	struct vsr_window window;
	enum vsr_counter drop;

	/* The peer has had segments without tags by another route, and has fallen back. */
	if (!pkt->opts.form && after(pkt->ack, vsr_sender_next_seq(&flow->session->sender)) &&
	    !after(pkt->ack, transit->course.next)) {
		vsr_fall_back(flow, VSR_CAUSE_NO_OPTION);
		return 0;
	}
	if (pkt->len)
		WRITE_ONCE(flow->ifindex, pkt->state->in->ifindex);
	vsr_course_window(&transit->course, &pkt->opts, &window);
	drop = vsr_verify(flow, pkt, &window);
	if (!drop && skb_is_gso(pkt->skb) && vsr_sum_erase(pkt))
		return VSR_C_DROP_NO_MEMORY;
	return drop;
}

/* Returns whether the host must not see what @pkt says of the hole. */
static bool repair(struct vsr_transit *transit, const struct vsr_packet *pkt, enum vsr_resend what,
		   struct arrival *in)
{
	struct vsr_audit *audit = &transit->flow.audit;
	bool trusted = !vsr_standing_wavers(&audit->standing);
	struct vsr_hole *hole = &audit->hole;
	u32 rtt_us = max(transit->course.rtt_us, transit->flow.cap.rtt_us);

	if (vsr_hole_is_open(hole) && hole->reported) {
		/*
		 * A liar could report each gap and then hide it, at no cost, or pass the test of
		 * its undos by the repair's timestamp. Then the hole is left as a real loss.
		 */
		if (!trusted ||
		    (transit->flow.undo.test_due && vsr_custody_is_undated(transit->custody))) {
			vsr_custody_release(transit);
			return false;
		}
		if (hole->state == VSR_HOLE_OPEN)
			what = VSR_RESEND_FIRST;
		hole->state = VSR_HOLE_ASKED;
	}
	/* With SACK, the host's own probe draws the report soon enough. */
	if (transit->course.agreed.no_sack && trusted && vsr_hole_is_reached(hole, pkt->ack))
		vsr_custody_repair_in(transit, vsr_hole_patience_us(rtt_us, get_random_u32()));
	vsr_custody_repair(transit, what, pkt->ack, &in->repairs);
	return vsr_custody_has_hole(transit) && pkt->ack == hole->range.start;
}

/*
 * A liar that overloads its path a little can be lucky with its challenges for long. Here a
 * hole costs only a round trip, so a peer that reports no gap at all gets one now and then.
 */
static void doubt_flawless(struct vsr_transit *transit, const struct vsr_packet *pkt)
{
	struct vsr_flow *flow = &transit->flow;
	u32 rtt_us;

	if (!pkt->opts.num_sacks) {
		if (likely(transit->course.una - transit->flawless_from < FLAWLESS_BYTES))
			return;
		rtt_us = min(transit->course.min_rtt_us, transit->course.rtt_us);
		if ((u32)jiffies - transit->flawless_since <
		    max(usecs_to_jiffies(rtt_us * FLAWLESS_ROUND_TRIPS), 1UL * HZ))
			return;
		flow->audit.must_pass |= flow->auditing;
	}
	transit->flawless_from = transit->course.una;
	transit->flawless_since = jiffies;
}

static enum vsr_counter test(struct vsr_transit *transit, struct vsr_packet *pkt,
			     struct arrival *in)
{
	struct vsr_flow *flow = &transit->flow;
	struct vsr_sending sending;
	struct vsr_window window;
	enum vsr_resend what;

	if (vsr_hole_is_open(&flow->audit.hole)) {
		vsr_course_window(&transit->course, &pkt->opts, &window);
		if (vsr_audit_catch(flow, pkt, &window))
			return flow->mode >= VSR_MODE_ENFORCE ? VSR_C_DROP_WITHHELD : 0;
	}
	vsr_course_sending(&transit->course, NULL, &sending);
	if (vsr_marks_under_way(&flow->marks) || flow->marks.own_bytes) {
		vsr_course_window(&transit->course, &pkt->opts, &window);
		if (vsr_ecn_receive(flow, pkt, &sending, &window))
			return VSR_C_DROP_NO_MEMORY;
	}
	what = vsr_audit_receive(flow, pkt, &sending);
	doubt_flawless(transit, pkt);
	if (likely(!vsr_custody_has_hole(transit)) || !repair(transit, pkt, what, in))
		return 0;
	in->hidden = pkt->ack == transit->course.una && vsr_packet_end(pkt) == pkt->seq;
	if (in->hidden || !pkt->opts.num_sacks)
		return 0;
	return vsr_packet_remove_blocks(pkt, pkt->opts.num_sacks) ? VSR_C_DROP_NO_MEMORY : 0;
}

static enum vsr_counter judge(struct vsr_transit *transit, struct vsr_packet *pkt,
			      struct arrival *in)
{
	struct vsr_course *course = &transit->course;
	struct vsr_flow *flow = &transit->flow;
	enum vsr_counter drop = 0;

	if (flow->session) {
		drop = verify(transit, pkt);
		/* The legacy limits take hold before the host sees what called for them. */
		if (!flow->session)
			vsr_review(transit);
		if (drop || flow->doomed || !transit->following)
			return drop;
	}
	/* The host may have sent that much, but the peer cannot have had it from here. */
	if (unlikely(after(pkt->ack, course->next))) {
		if (flow->mode >= VSR_MODE_ENFORCE)
			return VSR_C_DROP_CLAIM;
		vsr_doubt(transit, pkt, &in->bare);
		return 0;
	}
	if (unlikely(pkt->len) && vsr_course_is_overrun(course, pkt))
		vsr_doubt(transit, pkt, &in->bare);
	if (flow->testing)
		drop = test(transit, pkt, in);
	if (drop || in->hidden || !transit->following)
		return drop;
	drop = vsr_guard_ack(transit, pkt);
	if (drop)
		return drop;
	vsr_course_receive(course, pkt);
	return vsr_throttle(transit, pkt) ? VSR_C_DROP_NO_MEMORY : 0;
}

static void note_reset(struct vsr_transit *transit, const struct vsr_packet *pkt,
		       struct arrival *in)
{
	const struct vsr_course *course = &transit->course;
	struct vsr_flow *flow = &transit->flow;

	if (flow->doomed || !vsr_packet_checksum_ok(pkt) ||
	    (transit->following &&
	     (pkt->seq != course->rcv_nxt || vsr_course_is_overrun(course, pkt))))
		return;
	/* If the host ignored it, the connection would be adopted later, and spared. */
	if (flow->mode == VSR_MODE_REQUIRE && transit->following && !transit->reset)
		in->bare = (struct vsr_bare){ .seq = pkt->seq, .flags = TCPHDR_RST };
	transit->reset = true;
	if (!flow->session && !transit->peer_sent)
		vsr_destination_resume(flow->vn, &flow->tuple);
	/* A liar may leave before its answers are due, and come back as a new connection. */
	vsr_account_close(flow);
}

/* Returns a cause to drop the segment, or 0. */
static enum vsr_counter admit(struct vsr_transit *transit, struct vsr_packet *pkt,
			      struct arrival *in)
{
	struct vsr_flow *flow = &transit->flow;
	u32 earned = flow->audit.earned, answers = flow->answers;
	enum vsr_counter drop;

	flow->active = true;
	transit->peer_fin |= pkt->flags & TCPHDR_FIN;
	transit->peer_sent |= pkt->len;
	if (unlikely(pkt->flags & TCPHDR_RST))
		note_reset(transit, pkt, in);
	if (!vsr_review_for(transit, pkt))
		return 0;
	if (unlikely(flow->doomed))
		return VSR_C_DROP_RESET;
	if (!transit->following) {
		vsr_watch_peer(transit, pkt, &in->bare);
		return 0;
	}
	if (!vsr_packet_checksum_ok(pkt))
		return VSR_C_DROP_CHECKSUM;

	transit->course.heard = jiffies;
	pkt->accurate_ecn = transit->course.agreed.accurate_ecn;
	vsr_packet_read_options(pkt);
	drop = judge(transit, pkt, in);
	if (flow->doomed)
		return drop ?: VSR_C_DROP_RESET;
	if (earned != flow->audit.earned || answers != flow->answers || flow->sentence)
		vsr_review(transit);
	if (drop && drop != VSR_C_DROP_DUPLICATE && transit->following)
		vsr_doubt(transit, pkt, &in->bare);
	return drop;
}

unsigned int vsr_inbound(struct vsr_transit *transit, struct vsr_packet *pkt)
{
	struct vsr_flow *flow = &transit->flow;
	enum vsr_counter drop;
	struct arrival in;
	bool doomed;

	__skb_queue_head_init(&in.repairs);
	in.bare.flags = 0;
	in.hidden = false;
	spin_lock(&flow->lock);
	drop = admit(transit, pkt, &in);
	doomed = flow->doomed;
	spin_unlock(&flow->lock);

	if (unlikely(!skb_queue_empty(&in.repairs)))
		vsr_outbound_repair(transit, &in.repairs);
	if (unlikely(in.bare.flags))
		vsr_forge_onward(pkt, &in.bare);
	if (likely(!drop))
		return in.hidden ? NF_DROP : NF_ACCEPT;
	vsr_count_drop(flow->vn, drop);
	return doomed ? vsr_reset(transit, pkt) : NF_DROP;
}

void vsr_inbound_update(struct vsr_transit *transit, struct sk_buff *update)
{
	struct vsr_flow *flow = &transit->flow;
	struct nf_hook_state state;
	struct vsr_packet pkt;
	bool pass;

	if (!vsr_forge_revive(&pkt, &state, flow->vn->net, update)) {
		kfree_skb(update);
		return;
	}
	pkt.inbound = true;
	vsr_packet_read_options(&pkt);
	spin_lock(&flow->lock);
	pkt.accurate_ecn = transit->course.agreed.accurate_ecn;
	/* A later ACK may have passed since it was taken from the custody. */
	pass = !flow->doomed && pkt.ack == transit->course.una && !vsr_throttle(transit, &pkt);
	spin_unlock(&flow->lock);
	vsr_forge_conclude(&pkt, pass ? NF_ACCEPT : NF_DROP);
}

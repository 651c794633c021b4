// SPDX-License-Identifier: GPL-2.0
/* Has a host's segment audited, tagged and proven, as if it had been sent from here. */
#include "custody.h"
#include "guard.h"
#include "judge/dispatch.h"
#include "judge/ecn.h"
#include "judge/verdict.h"
#include "outbound.h"
#include "packet/forge.h"
#include "reset.h"
#include "review.h"
#include "room.h"
#include "sight.h"
#include "state/impact.h"

/* A challenge repeats bytes from about this many segments before it. */
#define SAMPLE_LEAD 16
/* A gap in the host's stream after so long a silence is no mere loss. */
#define DETOUR (HZ / 10)

struct departure {
	struct vsr_plan plan;
	struct sk_buff *sample;		/* that the plan copies from */
	u16 mtu;			/* to tell the host of */
};

/* A sample has no headers, so its sequence number is kept in its place. */
static u32 *sample_seq(struct sk_buff *sample)
{
	return (u32 *)sample->cb;
}

/* A copy of bytes that have been acknowledged is the surest to be reported. */
static void take_sample(struct vsr_transit *transit, const struct vsr_packet *pkt)
{
	unsigned int len = min_t(u32, vsr_packet_segment_size(pkt), VSR_CHALLENGE_LEN_MAX);
	struct sk_buff *sample = alloc_skb(len, GFP_ATOMIC | __GFP_NOWARN);

	if (!sample ||
	    skb_copy_bits(pkt->skb, pkt->tcp_offset + pkt->header_len, skb_put(sample, len), len)) {
		kfree_skb(sample);
		return;
	}
	*sample_seq(sample) = pkt->seq;
	transit->sample = sample;
}

static bool wants_sample(const struct vsr_transit *transit, const struct vsr_packet *pkt)
{
	const struct vsr_flow *flow = &transit->flow;

	return flow->audit.countdown < SAMPLE_LEAD * transit->course.size && !transit->sample &&
	       pkt->len >= transit->course.size && flow->auditing && !flow->audit.unchallengeable;
}

static int test(struct vsr_transit *transit, struct vsr_packet *pkt, struct departure *out,
		bool own)
{
	struct vsr_order *order = &out->plan.order;
	struct vsr_flow *flow = &transit->flow;
	bool open = vsr_hole_is_open(&flow->audit.hole);
	struct vsr_data oldest = { .skb = transit->sample };
	struct vsr_sending sending;

	if (oldest.skb) {
		oldest.range.start = *sample_seq(transit->sample);
		oldest.range.end = oldest.range.start + oldest.skb->len;
	}
	vsr_course_sending(&transit->course, pkt, &sending);
	vsr_audit_send(flow, pkt, &sending, &oldest, order);

	if (order->action == VSR_WITHHOLD) {
		vsr_custody_keep(transit, pkt, true);
	} else if (unlikely(vsr_custody_has_hole(transit)) && !own) {
		if (open && !vsr_hole_is_open(&flow->audit.hole))
			vsr_custody_release(transit);
		else
			vsr_custody_keep(transit, pkt, false);
	}
	if (order->action == VSR_CHALLENGE)
		swap(out->sample, transit->sample);
	else if (order->action == VSR_SEND && wants_sample(transit, pkt))
		take_sample(transit, pkt);
	return vsr_packet_ecn(pkt) ? vsr_ecn_send(flow, pkt, &sending, order) : 0;
}

/* A router's packets may lack what TCP's own have, or be chained as those never are. */
static int prepare_for_tags(struct vsr_packet *pkt, const struct vsr_limits *limits)
{
	struct sk_buff *skb = pkt->skb;
	unsigned int size = vsr_packet_segment_size(pkt);
	bool keeps_its_cuts = pkt->len > size && sizeof(struct tcphdr) + size +
			      vsr_options_len_with_tag(&pkt->opts) <= limits->path;

	if (skb_unclone(skb, GFP_ATOMIC) ||
	    (skb_has_frag_list(skb) && !keeps_its_cuts && skb_linearize(skb)))
		return -ENOMEM;
	if (!skb_is_gso(skb))
		skb_shinfo(skb)->gso_type = vsr_packet_is_ipv4(pkt) ? SKB_GSO_TCPV4 : SKB_GSO_TCPV6;
	return 0;
}

static void prove(struct vsr_transit *transit, struct vsr_packet *pkt, struct departure *out,
		  bool again)
{
	struct vsr_session *session = transit->flow.session;
	struct vsr_plan *plan = &out->plan;

	vsr_plan_proof(&transit->flow, pkt, plan);
	if (vsr_course_is_stuck(&transit->course, pkt))
		vsr_plan_plain_copy(session, pkt, plan);
	if (!pkt->len) {
		vsr_plan_aim(session, pkt, transit->course.una, plan);
		return;
	}
	out->mtu = vsr_room_for(transit, pkt, again, &plan->limits);
	/* See ecn_of_ack(). */
	plan->ack_ecn = pkt->accurate_ecn || !transit->course.agreed.tests_marks ?
			vsr_packet_ecn(pkt) : INET_ECN_NOT_ECT;
	if (plan->ack_ecn == INET_ECN_CE)
		plan->ack_ecn = INET_ECN_ECT_0;
	if (prepare_for_tags(pkt, &plan->limits))
		plan->action = VSR_PLAN_NO_MEMORY;
	else
		vsr_plan_tags(&transit->flow, pkt, again, plan);
}

static void foretell(struct vsr_transit *transit, unsigned int len)
{
	const struct vsr_course *course = &transit->course;
	struct vsr_flow *flow = &transit->flow;
	u32 rtt_us = max(min(course->rtt_us, course->min_rtt_us), flow->cap.rtt_us);
	u32 window = max(transit->window, VSR_CAP_MIN_SEGMENTS * course->size);
	u32 delay_ms = vsr_cap_foretell(&flow->cap, tcp_clock_ns(), window, rtt_us, len);

	if (delay_ms)
		vsr_impact_delay(flow, delay_ms);
}

/* For the host's segment, or for the gateway's @own repair. */
static __always_inline void make_plan(struct vsr_transit *transit, struct vsr_packet *pkt,
				      struct departure *out, bool own)
{
	bool again = pkt->len && before(pkt->seq, transit->course.next);
	struct vsr_flow *flow = &transit->flow;
	struct vsr_plan *plan = &out->plan;

	pkt->accurate_ecn = transit->course.agreed.accurate_ecn;
	skb_set_transport_header(pkt->skb, pkt->tcp_offset);
	if (flow->testing && test(transit, pkt, out, own)) {
		plan->action = VSR_PLAN_NO_MEMORY;
		return;
	}
	if (plan->order.action != VSR_SEND)
		plan->action = VSR_PLAN_AUDIT;
	if (!own) {
		if (again)
			vsr_guard_retransmission(transit, pkt);
		vsr_course_send(&transit->course, pkt);
		if (unlikely(flow->mode == VSR_MODE_MONITOR) && transit->window && !flow->sentence)
			foretell(transit, pkt->len);
	}
	if (flow->session)
		prove(transit, pkt, out, again);
}

/* Returns whether @pkt may pass. The session may end here. */
static bool check_session(struct vsr_transit *transit, struct vsr_packet *pkt)
{
	struct vsr_flow *flow = &transit->flow;

	vsr_packet_read_options(pkt);
	/* It acknowledges what never passed here, and so can never be proven. */
	if (after(pkt->ack, transit->course.rcv_high)) {
		vsr_lose_sight(transit, true);
	} else if (pkt->opts.form || vsr_is_deferred(pkt->skb) || !vsr_can_carry_option(pkt)) {
		vsr_fall_back(flow, VSR_CAUSE_UNSUPPORTED);
		vsr_review(transit);
	} else if (pkt->flags & TCPHDR_FIN && transit->peer_fin) {
		/* See closes_too_soon(). */
		return vsr_receiver_can_prove(&flow->session->receiver, pkt->ack);
	}
	return true;
}

/* The host may have repaired a hole by another route, and a claim of it would be true. */
static bool took_detour(const struct vsr_transit *transit, const struct vsr_packet *pkt)
{
	return after(pkt->seq, transit->course.next) &&
	       (u32)jiffies - transit->course.spoke > DETOUR &&
	       vsr_hole_is_open(&transit->flow.audit.hole);
}

/* A guest of this machine can label its packets as it likes. */
static bool is_sound(const struct vsr_packet *pkt)
{
	return vsr_packet_checksum_ok(pkt) && (!skb_is_gso(pkt->skb) || skb_is_gso_tcp(pkt->skb));
}

/* Returns a cause to drop the segment, or 0. */
static enum vsr_counter admit(struct vsr_transit *transit, struct vsr_packet *pkt,
			      struct departure *out)
{
	struct vsr_flow *flow = &transit->flow;

	flow->active = true;
	transit->doubting = false;
	transit->bytes_sent += pkt->len;
	if (unlikely(pkt->flags & (TCPHDR_FIN | TCPHDR_RST) || transit->reset)) {
		transit->host_fin |= pkt->flags & TCPHDR_FIN;
		/* The peer's reset may have been one that the host does not accept. */
		transit->reset = pkt->flags & TCPHDR_RST || (flow->doomed && transit->reset);
	}
	if (!vsr_review_for(transit, pkt))
		return 0;
	if (unlikely(flow->doomed))
		return VSR_C_DROP_RESET;

	if (transit->following) {
		if (!is_sound(pkt))
			return VSR_C_DROP_CHECKSUM;
		if (vsr_course_is_bypassed(&transit->course, pkt) || took_detour(transit, pkt))
			vsr_lose_sight(transit, transit->course.agreed.known);
		else if (flow->session && !check_session(transit, pkt))
			out->plan.action = VSR_PLAN_LATER;
	}
	if (!transit->following)
		vsr_watch_host(transit, pkt);
	else if (out->plan.action == VSR_PLAN_PASS)
		make_plan(transit, pkt, out, false);
	return 0;
}

static unsigned int depart(struct vsr_net *vn, struct vsr_packet *pkt, struct departure *out)
{
	unsigned int verdict;

	if (out->plan.action == VSR_PLAN_PASS)
		return NF_ACCEPT;
	if (out->mtu)
		vsr_room_tell(pkt, out->mtu);
	verdict = vsr_dispatch(vn, pkt, &out->plan);
	consume_skb(out->sample);
	return verdict;
}

static void init_departure(struct departure *out)
{
	vsr_plan_init(&out->plan);
	out->sample = NULL;
	out->mtu = 0;
}

unsigned int vsr_outbound(struct vsr_transit *transit, struct vsr_packet *pkt)
{
	struct vsr_flow *flow = &transit->flow;
	enum vsr_counter drop;
	struct departure out;

	init_departure(&out);
	spin_lock(&flow->lock);
	drop = admit(transit, pkt, &out);
	spin_unlock(&flow->lock);
	if (likely(!drop))
		return depart(flow->vn, pkt, &out);
	vsr_count_drop(flow->vn, drop);
	return drop == VSR_C_DROP_RESET ? vsr_reset(transit, pkt) : NF_DROP;
}

void vsr_outbound_repair(struct vsr_transit *transit, struct sk_buff_head *repairs)
{
	struct vsr_flow *flow = &transit->flow;
	struct nf_hook_state state;
	struct departure out;
	struct vsr_packet pkt;
	struct sk_buff *skb;

	while ((skb = __skb_dequeue(repairs))) {
		if (!vsr_forge_revive(&pkt, &state, flow->vn->net, skb)) {
			kfree_skb(skb);
			continue;
		}
		init_departure(&out);
		vsr_packet_read_options(&pkt);
		spin_lock(&flow->lock);
		if (transit->following)
			make_plan(transit, &pkt, &out, true);
		spin_unlock(&flow->lock);
		vsr_forge_conclude(&pkt, depart(flow->vn, &pkt, &out));
	}
}

// SPDX-License-Identifier: GPL-2.0
/* Makes a transit of a finished handshake, or adopts a connection that has lost its own. */
#include "birth.h"
#include "judge/hello.h"
#include "notes.h"
#include "packet/deferred.h"
#include "review.h"
#include "state/ruling.h"

#define IPV6_MSS_DEFAULT (IPV6_MIN_MTU - sizeof(struct ipv6hdr) - sizeof(struct tcphdr))

static struct vsr_agreement agreement(const struct vsr_opening *opening, bool ipv4)
{
	bool scales = opening->host.scales && opening->peer.scales;

	return (struct vsr_agreement){
		.mss = opening->peer.mss ?: ipv4 ? TCP_MSS_DEFAULT : IPV6_MSS_DEFAULT,
		.host_mss = opening->host.mss,
		.scale = scales ? opening->peer.scale : 0,
		.host_scale = scales ? opening->host.scale : 0,
		.known = true,
		.no_sack = !opening->host.sack || !opening->peer.sack,
		.is_signed = opening->is_signed,
		/* Only DCTCP makes its SYNs ECN-capable. */
		.tests_marks = opening->ecn && !opening->dctcp,
		.accurate_ecn = opening->accurate_ecn,
	};
}

/* Only the peer can have seen the host's number, and only the host can send in its name. */
static bool completes(const struct vsr_opening *opening, const struct vsr_packet *pkt)
{
	if (pkt->inbound)
		return opening->accepted && pkt->ack == opening->host_next;
	/* With Fast Open, the host sends data before the peer's ACK. */
	if (opening->accepted)
		return pkt->len && pkt->seq == opening->host_next;
	return pkt->ack - opening->peer_isn - 1 <= U16_MAX;
}

static bool is_verified(const struct vsr_opening *opening, struct vsr_packet *pkt)
{
	if (!opening->verified || opening->alone || pkt->inbound != opening->accepted)
		return false;
	if (!opening->accepted)
		return true;
	vsr_packet_read_options(pkt);
	return (pkt->opts.form || vsr_deferred_ticket(vsr_tcp_header(pkt))) &&
	       !pkt->opts.incompatible;
}

static int take_over(struct vsr_transit *transit, const struct vsr_opening *opening,
		     struct vsr_packet *pkt)
{
	u32 rcv_nxt = pkt->inbound ? opening->peer_next : pkt->ack, rtt_us = opening->rtt_us;
	struct vsr_course *course = &transit->course;
	struct vsr_flow *flow = &transit->flow;

	flow->accepted = opening->accepted;
	flow->mark = opening->mark;
	transit->alone = opening->alone;
	transit->isn = opening->host_isn;
	transit->mtu = vsr_peer_mtu(flow->vn->gateway, &flow->tuple);
	course->agreed = agreement(opening, vsr_packet_is_ipv4(pkt));
	vsr_course_start(course, opening->host_isn + 1, opening->host_next, rcv_nxt);
	/* Unless an ACK comes first, the host goes by the window of the peer's SYN. */
	if (pkt->inbound)
		rtt_us = max((u32)tcp_clock_us() - opening->sent_us, 1U);
	else
		course->edge += U16_MAX;
	vsr_cap_init(&flow->cap, rtt_us);

	if (!is_verified(opening, pkt))
		return 0;
	if (vsr_session_start(flow, opening->host_isn))
		return -ENOMEM;
	flow->session->last_heard = jiffies;
	vsr_receiver_init(&flow->session->receiver, opening->peer_isn);
	return 0;
}

static void count(struct vsr_transit *transit)
{
	struct vsr_flow *flow = &transit->flow;
	struct vsr_rule *prefix = vsr_gateway_prefix(flow->vn, &flow->tuple.local);

	if (prefix)
		atomic_long_inc(&prefix->hits);
	if (transit->alone) {
		vsr_count(flow->vn, VSR_C_GATEWAY_LEFT_ALONE);
		return;
	}
	vsr_count(flow->vn, VSR_C_GATEWAY_CONNS);
	vsr_count(flow->vn, flow->session ? VSR_C_CONNS_VERIFIED : VSR_C_CONNS_LEGACY);
}

/* With no @opening, it passes as it is until the course can be taken up. */
static struct vsr_transit *create(struct vsr_gateway *gw, struct vsr_packet *pkt,
				  const struct vsr_tuple *tuple, const struct vsr_opening *opening)
{
	struct vsr_transit *transit = vsr_transit_alloc(gw, tuple);
	struct vsr_view view = vsr_view(gw->vn);
	struct vsr_flow *flow;
	int err = 0;

	if (!transit)
		return NULL;
	flow = &transit->flow;
	if (opening) {
		err = take_over(transit, opening, pkt);
	} else {
		flow->accepted = true;
		flow->spared = true;
		flow->mark = pkt->skb->mark;
	}

	/* Locked, since the other direction can find it as soon as it is in the table. */
	spin_lock(&flow->lock);
	err = err ?: vsr_transit_insert(gw, transit);
	if (!err) {
		vsr_ruling_make(flow, &view, flow->mark);
		flow->spared |= flow->mode == VSR_MODE_OFF;
		count(transit);
		if (opening && !opening->alone)
			vsr_follow(transit);
		else
			vsr_review(transit);
	}
	spin_unlock(&flow->lock);
	if (!err)
		return transit;
	vsr_transit_put(transit);
	transit = vsr_transit_lookup(gw, tuple);
	return transit && vsr_transit_is_local(transit, tuple) ? transit : NULL;
}

static struct vsr_transit *establish(struct vsr_gateway *gw, struct vsr_packet *pkt,
				     const struct vsr_tuple *tuple,
				     const struct vsr_opening *opening)
{
	struct vsr_transit *transit = NULL;

	if (!vsr_transits_have_room(gw)) {
		vsr_count(gw->vn, VSR_C_GATEWAY_FULL);
	} else {
		transit = create(gw, pkt, tuple, opening);
		/* Without memory, the next segment tries again. */
		if (!transit)
			return NULL;
	}
	vsr_opening_erase(gw, tuple, NULL);
	if (opening->accepted)
		vsr_opening_erase(gw, tuple, &opening->peer_isn);
	else if (opening->offered)
		vsr_offer_learn(gw->vn, tuple, &opening->offer);
	return transit;
}

/* The caller goes on, though no answer to its SYN may have passed. */
static void look_for_answer(struct vsr_gateway *gw, const struct vsr_packet *pkt,
			    const struct vsr_tuple *tuple)
{
	const u32 *isn = pkt->inbound ? &(u32){ pkt->seq - 1 } : NULL;
	struct vsr_opening opening;

	if (!vsr_opening_read(gw, tuple, isn, &opening) || opening.replied || opening.one_way)
		return;
	opening.one_way = true;
	vsr_opening_write(gw, tuple, isn, &opening);
	vsr_count(gw->vn, VSR_C_GATEWAY_ONE_WAY);
}

struct vsr_transit *vsr_birth(struct vsr_gateway *gw, struct vsr_packet *pkt,
			      const struct vsr_tuple *tuple)
{
	struct vsr_opening opening;

	if (vsr_opening_read(gw, tuple, NULL, &opening) && opening.replied &&
	    completes(&opening, pkt) && vsr_packet_checksum_ok(pkt))
		return establish(gw, pkt, tuple, &opening);
	look_for_answer(gw, pkt, tuple);
	if (!pkt->inbound && pkt->len && vsr_has_met(gw, tuple) && vsr_transits_have_room(gw))
		return create(gw, pkt, tuple, NULL);
	return NULL;
}

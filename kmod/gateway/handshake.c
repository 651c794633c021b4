// SPDX-License-Identifier: GPL-2.0
/* Reads the SYNs that pass, and adds and removes the option. */
#include "handshake.h"
#include "judge/hello.h"
#include "notes.h"
#include "packet/forge.h"
#include "room.h"
#include "transit.h"

static struct vsr_overrides overrides_of(struct vsr_net *vn, const struct vsr_tuple *tuple,
					 u32 mark)
{
	struct vsr_view view = vsr_view(vn);
	const struct vsr_rule *rule = vsr_view_match(&view, &(struct vsr_query){ tuple, mark });

	return rule ? rule->overrides : (struct vsr_overrides){};
}

static enum vsr_mode mode_of(struct vsr_net *vn, const struct vsr_overrides *overrides)
{
	struct vsr_view view = vsr_view(vn);

	return vsr_view_mode(&view, overrides);
}

/* Such a connection is reset here if it is legacy, so there is no use in withdrawing. */
static bool must_verify(struct vsr_net *vn, const struct vsr_overrides *overrides)
{
	return overrides->has_mode && mode_of(vn, overrides) == VSR_MODE_REQUIRE;
}

/* All options are written anew, since other stacks end theirs so that none can follow. */
static bool rewrite(struct vsr_packet *syn, enum vsr_form form)
{
	syn->opts.form = form;
	return !vsr_packet_rewrite(syn, syn->ack, &syn->opts);
}

/*
 * A host that runs the module shows that only when it is offered the option. So a legacy
 * peer's SYN gets one too: always if the host has answered before, and otherwise seldom.
 */
static void peer_calls(struct vsr_gateway *gw, struct vsr_packet *syn,
		       const struct vsr_tuple *tuple, struct vsr_opening *opening, bool again)
{
	struct vsr_overrides overrides = overrides_of(gw->vn, tuple, opening->mark);
	enum vsr_host_kind kind;

	opening->offered = false;
	if (!vsr_may_answer(gw->vn, tuple, &overrides, syn))
		return;
	kind = vsr_host_kind(gw, tuple);
	if (vsr_has_hello(syn)) {
		opening->asked = true;
		opening->offered = vsr_transits_have_room(gw);
		if (!opening->offered || kind == VSR_HOST_MODULE)
			return;
		vsr_room_in_syn(gw, tuple, syn, opening->peer.mss);
		rewrite(syn, VSR_FORM_HELLO);
	} else if (kind != VSR_HOST_STOCK && !again && !syn->opts.form) {
		if (kind == VSR_HOST_UNKNOWN)
			vsr_note_host_kind(gw, tuple, VSR_HOST_STOCK);
		opening->asked = rewrite(syn, VSR_FORM_HELLO);
		opening->sounded = opening->asked;
	}
}

static void host_answers(struct vsr_gateway *gw, struct vsr_packet *synack,
			 const struct vsr_tuple *tuple, struct vsr_opening *opening)
{
	struct vsr_overrides overrides = overrides_of(gw->vn, tuple, opening->mark);
	enum vsr_host_kind kind = vsr_has_hello(synack) ? VSR_HOST_MODULE : VSR_HOST_STOCK;

	opening->peer_next = synack->ack;
	if (opening->asked && !opening->replied && kind != vsr_host_kind(gw, tuple))
		vsr_note_host_kind(gw, tuple, kind);
	opening->alone |= kind == VSR_HOST_MODULE;
	if (kind == VSR_HOST_MODULE && opening->sounded)
		rewrite(synack, VSR_FORM_NONE);
	else if (opening->offered && !opening->alone &&
		 vsr_may_negotiate(gw->vn, &overrides, synack))
		opening->verified |= rewrite(synack, VSR_FORM_HELLO);
}

static void host_calls(struct vsr_gateway *gw, struct vsr_packet *syn,
		       const struct vsr_tuple *tuple, struct vsr_opening *opening, bool again)
{
	struct vsr_overrides overrides = overrides_of(gw->vn, tuple, opening->mark);
	struct vsr_offer *offer = &opening->offer;
	struct vsr_net *vn = gw->vn;
	bool must = must_verify(vn, &overrides), wanted;

	opening->alone |= syn->opts.form != VSR_FORM_NONE;
	if (opening->alone || (again && !opening->offered))
		return;
	if (again)
		wanted = vsr_may_negotiate(vn, &overrides, syn) &&
			 (must || vsr_offer_persists(vn, tuple, offer, mode_of(vn, &overrides)));
	else
		wanted = vsr_transits_have_room(gw) &&
			 vsr_should_offer(vn, tuple, &overrides, must, syn);
	offer->unanswered = wanted && rewrite(syn, VSR_FORM_HELLO);
	offer->withdrawn |= !offer->unanswered;
	opening->offered |= offer->unanswered;
}

static void peer_answers(struct vsr_gateway *gw, struct vsr_packet *synack,
			 const struct vsr_tuple *tuple, struct vsr_opening *opening)
{
	if (!opening->replied)
		opening->rtt_us = (u32)tcp_clock_us() - opening->sent_us;
	opening->peer_isn = synack->seq;
	if (!opening->offered)
		return;
	opening->offer.answered = vsr_has_hello(synack);
	opening->verified = opening->offer.answered;
	if (!opening->verified)
		return;
	vsr_room_in_syn(gw, tuple, synack, opening->peer.mss);
	rewrite(synack, VSR_FORM_NONE);
}

static void read_syn(struct vsr_opening *opening, const struct vsr_packet *pkt)
{
	vsr_options_read_syn(&pkt->opts, pkt->inbound ? &opening->peer : &opening->host);
	if (pkt->inbound)
		return;
	if (!opening->sent_us)
		opening->sent_us = tcp_clock_us();
	opening->host_isn = pkt->seq;
	opening->host_next = vsr_packet_end(pkt);
	opening->is_signed = pkt->opts.is_signed;
	opening->dctcp = vsr_packet_ecn(pkt);
}

static void call(struct vsr_gateway *gw, struct vsr_packet *syn, const struct vsr_tuple *tuple)
{
	const u32 *isn = syn->inbound ? &syn->seq : NULL;
	struct vsr_opening opening;
	bool again = vsr_opening_read(gw, tuple, isn, &opening) &&
		     (isn || (!opening.accepted && syn->seq == opening.host_isn));

	if (!again)
		opening = (struct vsr_opening){
			.peer_isn = syn->seq,
			.mark = syn->skb->mark,
			.offer.began = jiffies,
			.accepted = syn->inbound,
		};
	read_syn(&opening, syn);
	if (syn->inbound)
		peer_calls(gw, syn, tuple, &opening, again);
	else
		host_calls(gw, syn, tuple, &opening, again);
	vsr_opening_write(gw, tuple, isn, &opening);
	/* With Fast Open, the host may acknowledge its data too. */
	if (isn && syn->len)
		vsr_opening_write(gw, tuple, &(u32){ syn->seq + syn->len }, &opening);
}

static void reply(struct vsr_gateway *gw, struct vsr_packet *synack, const struct vsr_tuple *tuple)
{
	const u32 *isn = synack->inbound ? NULL : &(u32){ synack->ack - 1 };
	u8 ace = vsr_packet_ace(synack);
	struct vsr_opening opening;

	if (!vsr_opening_read(gw, tuple, isn, &opening)) {
		vsr_count(gw->vn, VSR_C_GATEWAY_ONE_WAY);
		return;
	}
	if (synack->inbound &&
	    (opening.accepted || !between(synack->ack, opening.host_isn + 1, opening.host_next)))
		return;
	read_syn(&opening, synack);
	/* ECE alone agrees to classic ECN, and CWR or AE to the accurate kind (RFC 9768). */
	opening.ecn = ace;
	opening.accurate_ecn = ace > 1 && ace != 5 && ace != 7;
	if (synack->inbound)
		peer_answers(gw, synack, tuple, &opening);
	else
		host_answers(gw, synack, tuple, &opening);
	opening.replied = true;
	vsr_opening_write(gw, tuple, NULL, &opening);
	if (isn)
		vsr_opening_write(gw, tuple, isn, &opening);
}

unsigned int vsr_handshake(struct vsr_gateway *gw, struct vsr_packet *pkt,
			   const struct vsr_tuple *tuple)
{
	if (pkt->inbound && !(pkt->flags & TCPHDR_ACK))
		vsr_meet(gw, tuple);
	if (pkt->flags & TCPHDR_RST || !vsr_packet_checksum_ok(pkt))
		return NF_ACCEPT;
	vsr_packet_read_options(pkt);
	if (pkt->flags & TCPHDR_ACK)
		reply(gw, pkt, tuple);
	else
		call(gw, pkt, tuple);
	return NF_ACCEPT;
}

/* Returns whether a refusal of the SYN with that @isn may be of its option alone. */
static bool withdraw(struct vsr_gateway *gw, const struct vsr_tuple *tuple, u32 isn)
{
	struct vsr_overrides overrides;
	struct vsr_opening opening;

	if (!vsr_opening_read(gw, tuple, NULL, &opening) || !opening.offer.unanswered ||
	    opening.replied || opening.host_isn != isn)
		return false;
	overrides = overrides_of(gw->vn, tuple, opening.mark);
	if (must_verify(gw->vn, &overrides))
		return false;
	opening.offer.refused = true;
	vsr_opening_write(gw, tuple, NULL, &opening);
	return true;
}

/*
 * The host must send its SYN again, to learn whether the port is closed. An ACK of nothing
 * makes Linux do so at once, and others on their timer. Their RST for that ACK stops here.
 */
unsigned int vsr_handshake_reset(struct vsr_gateway *gw, struct vsr_packet *pkt,
				 const struct vsr_tuple *tuple)
{
	struct vsr_opening opening;

	if (!pkt->inbound)
		return vsr_opening_read(gw, tuple, NULL, &opening) && opening.offer.refused &&
		       pkt->seq == opening.host_isn ? NF_DROP : NF_ACCEPT;
	if (!(pkt->flags & TCPHDR_ACK) || !withdraw(gw, tuple, pkt->ack - 1))
		return NF_ACCEPT;
	vsr_forge_onward(pkt, &(struct vsr_bare){ .ack = pkt->ack - 1, .flags = TCPHDR_ACK });
	return NF_DROP;
}

unsigned int vsr_handshake_error(struct vsr_gateway *gw, const struct vsr_icmp *error)
{
	return withdraw(gw, &error->tuple, error->seq) ? NF_DROP : NF_ACCEPT;
}

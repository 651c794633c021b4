// SPDX-License-Identifier: GPL-2.0
/* Checks a verified peer's claim and proof, and records its payload. */
#include "compat.h"
#include "packet/payload.h"
#include "packet/sum.h"
#include "state/tickets.h"
#include "verdict.h"
#include "verify.h"

/* Bounds how fast a peer can guess without risking its connection. */
#define FAILURES_PER_SECOND 16

/* Only a segment that a stranger could not guess may end or demote a connection. */
static bool is_exact(const struct vsr_session *session, const struct vsr_packet *pkt,
		     const struct vsr_window *window)
{
	return window->live &&
	       (pkt->seq == window->rcv_nxt || pkt->seq == session->receiver.last_ack);
}

static bool is_throttled(struct vsr_session *session)
{
	if ((u32)jiffies - session->failures_since >= HZ)
		session->failures = 0;
	return session->failures >= FAILURES_PER_SECOND;
}

static enum vsr_counter check_proof(struct vsr_flow *flow, const struct vsr_packet *pkt,
				    const struct vsr_claim *claim, bool exact)
{
	struct vsr_session *session = flow->session;

	if (!exact && is_throttled(session))
		return VSR_C_DROP_THROTTLED;
	if (vsr_sender_check(&session->sender, claim, &pkt->opts)) {
		vsr_count(flow->vn, VSR_C_PROOFS_OK);
		return 0;
	}
	/* A block that was shifted far down reads as a D-SACK, yet the proof covers it. */
	if (exact && vsr_sender_has_foreign_block(&session->sender, &pkt->opts)) {
		vsr_fall_back(flow, VSR_CAUSE_UNSUPPORTED);
		return VSR_C_DROP_CLAIM;
	}

	vsr_count(flow->vn, VSR_C_PROOFS_BAD);
	if (exact)
		vsr_convict(flow, VSR_CAUSE_BAD_PROOF);
	else if (!session->failures++)
		session->failures_since = jiffies;
	return VSR_C_DROP_BAD_PROOF;
}

/* TCP's tests, except that duplicates pass: they may be cut where the ledger needs an edge. */
static bool is_acceptable(const struct vsr_session *session, const struct vsr_packet *pkt,
			  const struct vsr_claim *claim, const struct vsr_window *window)
{
	return !window->stale && !after(pkt->seq, window->rcv_nxt + window->rcv_wnd) &&
	       claim->ack >= session->sender.proven - window->max_window;
}

/* GRO and reassembly chain buffers, and a chain can hold chains. */
static u64 hash_chain(struct vsr_elem *hash, const struct sk_buff *skb, unsigned int skip,
		      u64 offset, bool simd)
{
	const struct sk_buff *next;

	offset = vsr_payload_hash(hash, skb, skip, offset, simd);
	skb_walk_frags(skb, next)
		offset = hash_chain(hash, next, 0, offset, simd);
	return offset;
}

static void record(struct vsr_flow *flow, const struct vsr_packet *pkt,
		   const struct vsr_grant *grant)
{
	struct vsr_receiver *receiver = &flow->session->receiver;
	struct vsr_proof segment = { .y = pkt->opts.tag };
	struct vsr_range range;
	bool simd;

	range.start = vsr_receiver_offset(receiver, pkt->seq);
	range.end = range.start + pkt->len;
	if (pkt->len) {
		simd = vsr_simd_begin();
		hash_chain(&segment.x, pkt->skb, pkt->tcp_offset + pkt->header_len, range.start,
			   simd);
		vsr_simd_end(simd);
	}
	if (grant->keys)
		vsr_tag(&segment.y, grant->keys, grant->range, &segment.x);
	if (!vsr_receiver_record(receiver, range, pkt->flags & TCPHDR_FIN, &segment))
		vsr_count(flow->vn, VSR_C_LEDGER_FULL);
}

enum vsr_counter vsr_verify(struct vsr_flow *flow, struct vsr_packet *pkt,
			    const struct vsr_window *window)
{
	struct vsr_session *session = flow->session;
	bool exact = is_exact(session, pkt, window);
	struct vsr_options *opts = &pkt->opts;
	enum vsr_counter drop = 0;
	struct vsr_grant grant = {};
	struct vsr_claim claim;
	u32 ack = pkt->ack;
	bool closing;

	if (!vsr_packet_checksum_ok(pkt))
		return VSR_C_DROP_CHECKSUM;
	if (opts->doubled)
		return VSR_C_DROP_OPTIONS;
	/* A burst from this host that nothing has cut is one segment, and is tagged here. */
	if (vsr_is_deferred(pkt->skb)) {
		if (vsr_ticket_redeem(vsr_tcp_header(pkt), pkt->len, &grant))
			opts->form = VSR_FORM_TAG;
	} else if (vsr_sum_was_cut(pkt)) {
		return VSR_C_DROP_RECUT;
	}
	if (!(pkt->flags & TCPHDR_ACK))
		return VSR_C_DROP_CLAIM;
	if (!vsr_sender_read_claim(&session->sender, &claim, ack, opts)) {
		/* Behind a middlebox that shifts all but SACK blocks, this would go on for ever. */
		if (exact && window->timed_out &&
		    vsr_sender_has_foreign_block(&session->sender, opts))
			vsr_fall_back(flow, VSR_CAUSE_UNSUPPORTED);
		return VSR_C_DROP_CLAIM;
	}

	/* A time-wait socket may know nothing of the option, and has nothing left to prove. */
	closing = (!pkt->len || !window->live) && vsr_sender_finished(&session->sender);
	if ((!opts->form && !closing) || (pkt->len && vsr_skb_is_opaque(pkt->skb))) {
		if (!exact)
			return VSR_C_DROP_NO_OPTION;
		vsr_fall_back(flow, opts->form ? VSR_CAUSE_UNSUPPORTED : VSR_CAUSE_NO_OPTION);
		return 0;
	}

	if (vsr_form_has_proof(opts->form)) {
		drop = check_proof(flow, pkt, &claim, exact);
		if (drop)
			return drop;
	} else {
		ack = vsr_sender_unproven_ack(&session->sender, &claim, ack);
		opts->num_sacks = 0;
	}
	if ((pkt->len ? opts->form : pkt->flags & TCPHDR_FIN) &&
	    is_acceptable(session, pkt, &claim, window))
		record(flow, pkt, &grant);

	/* Without the option, the header is one that TCP can predict and coalesce. */
	opts->form = VSR_FORM_NONE;
	return vsr_packet_rewrite(pkt, ack, opts) ? VSR_C_DROP_NO_MEMORY : 0;
}

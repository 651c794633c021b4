// SPDX-License-Identifier: GPL-2.0
/* Checks a verified peer's claim and proof, and records its payload. */
#include "compat.h"
#include "diagnose.h"
#include "packet/deferred.h"
#include "packet/payload.h"
#include "packet/sum.h"
#include "state/destinations.h"
#include "verdict.h"
#include "verify.h"

/* Bounds how fast a peer can guess without risking its connection. */
#define FAILURES_PER_SECOND 16
/* A plain copy leaves right behind the segments that have the option. */
#define PLAIN_COPY_DELAY_MAX (HZ / 10)

#define ETHERNET_MSS 1460U

/* A longer segment is taken for several that were merged. See docs/protocol.md. */
static u32 max_segment(const struct vsr_session *session, const struct vsr_window *window)
{
	u32 mss = session->from_cookie ? window->own_mss : min(window->own_mss, window->peer_mss);

	return max(mss, ETHERNET_MSS);
}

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
				    const struct vsr_claim *claim, const struct vsr_window *window)
{
	struct vsr_session *session = flow->session;
	bool exact = is_exact(session, pkt, window);
	s64 proven = session->sender.proven;
	enum vsr_diagnosis diagnosis;

	if (!exact && is_throttled(session))
		return VSR_C_DROP_THROTTLED;
	if (vsr_sender_check(&session->sender, claim, &pkt->opts)) {
		vsr_count(flow->vn, VSR_C_PROOFS_OK);
		if (claim->ack > proven) {
			vsr_tag_log_trim(&session->log, claim->ack);
			session->stuck = false;
		}
		return 0;
	}
	/* A block that was shifted far down reads as a D-SACK, yet the proof covers it. */
	if (exact && vsr_sender_has_foreign_block(&session->sender, &pkt->opts)) {
		vsr_fall_back(flow, VSR_CAUSE_UNSUPPORTED);
		return VSR_C_DROP_CLAIM;
	}
	if (exact) {
		/* Our server may have used a SYN cookie. */
		u32 bound = flow->accepted ? max_segment(session, window) :
					     max(window->peer_mss, ETHERNET_MSS);

		diagnosis = vsr_diagnose(session, claim, &pkt->opts.proof, bound);
		if (diagnosis != VSR_LACKS_TAG) {
			vsr_fall_back(flow, VSR_CAUSE_ALTERED);
			return diagnosis == VSR_HAS_ALL_TAGS ? 0 : VSR_C_DROP_CLAIM;
		}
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

static void record(struct vsr_flow *flow, const struct vsr_packet *pkt)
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
	if (pkt->opts.form)
		flow->session->last_end = vsr_packet_end(pkt);
	if (pkt->len)
		flow->session->last_tag = le64_to_cpu(pkt->opts.tag.low);
	if (!vsr_receiver_record(receiver, range, pkt->flags & TCPHDR_FIN, &segment))
		vsr_count(flow->vn, VSR_C_LEDGER_FULL);
}

/* A burst from this host that nothing has cut is one segment, with the sum of all its tags. */
static void redeem_ticket(struct vsr_packet *pkt)
{
	const struct vsr_tags *tags;
	unsigned int i;

	tags = vsr_ticket_redeem(vsr_deferred_ticket(vsr_tcp_header(pkt)), pkt->len);
	if (!tags)
		return;
	pkt->opts.form = VSR_FORM_TAG;
	pkt->opts.tag = tags->tag[0];
	for (i = 1; i < tags->count; i++)
		vsr_add(&pkt->opts.tag, &tags->tag[i]);
}

bool vsr_was_recut(const struct vsr_session *session, const struct vsr_packet *pkt,
		   const struct vsr_window *window)
{
	unsigned int size = vsr_packet_segment_size(pkt);

	if (!vsr_form_has_tag(pkt->opts.form) || vsr_is_deferred(pkt->skb))
		return false;
	if (size > max_segment(session, window) || (pkt->len > size && !vsr_sum_has_mark(pkt)))
		return true;
	/* A FIN that had no room for its proof comes apart from its data. */
	return le64_to_cpu(pkt->opts.tag.low) == session->last_tag &&
	       session->last_end - (pkt->seq + pkt->len) > 1;
}

/* Whether a segment without the option only repeats those that have just come with it. */
static bool is_plain_copy(const struct vsr_session *session, const struct vsr_packet *pkt,
			  const struct vsr_claim *claim)
{
	u32 end = vsr_packet_end(pkt);

	if ((u32)jiffies - session->last_heard > PLAIN_COPY_DELAY_MAX || pkt->opts.num_sacks)
		return false;
	if (end == pkt->seq)
		return claim->ack <= session->sender.proven;
	return end == session->last_end || !after(end, session->receiver.last_ack);
}

/* A peer that repeats itself without the option is stuck, and may not be getting our ACKs. */
static void answer_plain_copy(struct vsr_session *session, const struct vsr_packet *pkt,
			      const struct vsr_claim *claim, const struct vsr_window *window)
{
	/* A probe of the window, or a keepalive, has no data. */
	u32 reach = vsr_packet_end(pkt) != pkt->seq ? max_t(u32, window->rcv_wnd, U16_MAX) : 1;

	/* No stranger could guess both numbers. */
	if (window->rcv_nxt - 1 - pkt->seq < reach && claim->ack >= session->sender.proven)
		session->plain_copy_due = true;
}

/*
 * For a segment that has no option, or one of no use for that @cause. Returns a cause to drop
 * it, or 0. If the session goes on, the segment counts as one with neither tag nor proof.
 */
static enum vsr_counter judge_plain(struct vsr_flow *flow, struct vsr_packet *pkt,
				    const struct vsr_claim *claim, const struct vsr_window *window,
				    enum vsr_cause cause)
{
	struct vsr_session *session = flow->session;

	if (!pkt->opts.form) {
		answer_plain_copy(session, pkt, claim, window);
		/* A time-wait socket may know nothing of the option, and has nothing to prove. */
		if ((!pkt->len || !window->live) && vsr_sender_finished(&session->sender))
			return 0;
		if (is_plain_copy(session, pkt, claim))
			return 0;
	}
	pkt->opts.form = VSR_FORM_NONE;
	if (is_exact(session, pkt, window)) {
		if (session->stuck && cause == VSR_CAUSE_NO_OPTION)
			vsr_peer_blocked(flow->vn, &flow->tuple, session->offer.began);
		vsr_fall_back(flow, cause);
		return 0;
	}
	/* It may have overtaken the segment that ends the session, and TCP can keep it till then. */
	return pkt->len && after(pkt->seq, window->rcv_nxt) &&
	       is_acceptable(session, pkt, claim, window) ? 0 : VSR_C_DROP_NO_OPTION;
}

/* Returns why the segment's option is of no use, or VSR_CAUSE_NONE. */
static enum vsr_cause option_fault(const struct vsr_session *session, const struct vsr_packet *pkt,
				   const struct vsr_window *window)
{
	if (!pkt->opts.form)
		return VSR_CAUSE_NO_OPTION;
	if (pkt->len && vsr_skb_is_opaque(pkt->skb))
		return VSR_CAUSE_UNSUPPORTED;
	return vsr_was_recut(session, pkt, window) ? VSR_CAUSE_ALTERED : VSR_CAUSE_NONE;
}

enum vsr_counter vsr_verify(struct vsr_flow *flow, struct vsr_packet *pkt,
			    const struct vsr_window *window)
{
	struct vsr_session *session = flow->session;
	struct vsr_options *opts = &pkt->opts;
	enum vsr_counter drop = 0;
	struct vsr_claim claim;
	enum vsr_cause fault;
	u32 ack = pkt->ack;

	if (!vsr_packet_checksum_ok(pkt))
		return VSR_C_DROP_CHECKSUM;
	if (opts->doubled)
		return VSR_C_DROP_OPTIONS;
	if (vsr_is_deferred(pkt->skb))
		redeem_ticket(pkt);
	else if (vsr_sum_was_cut(pkt))
		return VSR_C_DROP_RECUT;
	if (!(pkt->flags & TCPHDR_ACK))
		return VSR_C_DROP_CLAIM;
	if (!vsr_sender_read_claim(&session->sender, &claim, ack, opts)) {
		/* Behind a middlebox that shifts all but SACK blocks, this would go on for ever. */
		if (is_exact(session, pkt, window) && window->timed_out &&
		    vsr_sender_has_foreign_block(&session->sender, opts))
			vsr_fall_back(flow, VSR_CAUSE_UNSUPPORTED);
		return VSR_C_DROP_CLAIM;
	}

	fault = option_fault(session, pkt, window);
	if (unlikely(fault))
		drop = judge_plain(flow, pkt, &claim, window, fault);
	else if (vsr_form_has_proof(opts->form))
		drop = check_proof(flow, pkt, &claim, window);
	if (drop || !flow->session)
		return drop;

	if (!fault)
		session->last_heard = jiffies;
	if (!vsr_form_has_proof(opts->form)) {
		ack = vsr_sender_unproven_ack(&session->sender, &claim, ack);
		opts->num_sacks = 0;
	}
	if ((pkt->len ? opts->form : pkt->flags & TCPHDR_FIN) &&
	    is_acceptable(session, pkt, &claim, window))
		record(flow, pkt);

	/* Without the option, the header is one that TCP can predict and coalesce. */
	opts->form = VSR_FORM_NONE;
	return vsr_packet_rewrite(pkt, ack, opts) ? VSR_C_DROP_NO_MEMORY : 0;
}

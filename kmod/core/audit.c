// SPDX-License-Identifier: GPL-2.0
/* Spaces the challenges, and turns what becomes of them into findings. */
#include <linux/random.h>
#include <linux/slab.h>

#include "audit.h"
#include "compat.h"
#include "peers.h"
#include "policy.h"

/* Slow start doubles the flight twice before the answers to it are in. */
#define HEADROOM 4
/* Copies of jumbo segments must be rarer, to cost no more. */
#define BYTES_PER_COPIED_BYTE 128

static u32 draw(u32 limit)
{
	return reciprocal_scale(get_random_u32(), limit);
}

static u32 mean_gap(const struct vsr_flow *flow, u32 copied)
{
	const struct vsr_audit *audit = &flow->audit;
	u32 gap = vsr_challenge_gap(&audit->reputation);

	/* A cap below the usual start needs answers sooner, to keep ahead of slow start. */
	if (audit->earned < VSR_FIRST_WINDOW)
		gap = min(gap, audit->earned / HEADROOM);
	if (copied > ETH_DATA_LEN)
		gap = max(gap, copied * BYTES_PER_COPIED_BYTE);
	return gap;
}

/* From half the usual range, so that short connections get their share. */
void vsr_challenges_start(struct vsr_flow *flow)
{
	flow->audit.countdown = draw(mean_gap(flow, 0));
}

/* A signature covers the whole segment, and MPTCP's mapping may not be repeated in part. */
static bool can_be_copied(struct vsr_packet *pkt)
{
	vsr_packet_read_options(pkt);
	return !pkt->opts.incompatible && !vsr_skb_is_opaque(pkt->skb);
}

/*
 * Linux reports a copy of what it has acknowledged at once. For newer data it may put the
 * ACK off, and the next segment then wipes the D-SACK. But the oldest may be a loss.
 */
static bool pick(const struct vsr_flow *flow, const struct vsr_packet *pkt,
		 const struct vsr_sending *sending, const struct vsr_data *oldest,
		 struct vsr_data *copy)
{
	unsigned int size = vsr_packet_segment_size(pkt);
	struct vsr_data from = {
		.range = { pkt->seq, pkt->seq + pkt->len },
		.skb = pkt->skb,
		.offset = pkt->tcp_offset + pkt->header_len,
	};

	size = min_t(unsigned int, size, VSR_CHALLENGE_LEN_MAX);
	if (oldest->skb && oldest->range.end - oldest->range.start >= size && sending->ca_open &&
	    flow->audit.hole.state == VSR_HOLE_NONE && !vsr_skb_is_opaque(oldest->skb))
		from = *oldest;
	if (!vsr_challenge_pick(from.range, size, get_random_u32(), &copy->range))
		return false;
	copy->skb = from.skb;
	copy->offset = from.offset + copy->range.start - from.range.start;
	return true;
}

bool vsr_challenges_send(struct vsr_flow *flow, struct vsr_packet *pkt,
			 const struct vsr_sending *sending, const struct vsr_data *oldest,
			 struct vsr_data *copy)
{
	u32 end = pkt->seq + pkt->len, gap;
	struct vsr_audit *audit = &flow->audit;
	struct vsr_challenge *challenge;

	audit->countdown = max_t(s32, audit->countdown - pkt->len, -(s32)pkt->len);
	if (audit->countdown >= 0)
		return false;
	if (!can_be_copied(pkt)) {
		audit->unchallengeable = true;
		return false;
	}
	if (!pick(flow, pkt, sending, oldest, copy))
		return false;
	if (!audit->challenges)
		audit->challenges = kzalloc(sizeof(*audit->challenges), GFP_ATOMIC | __GFP_NOWARN);
	if (!audit->challenges)
		return false;
	challenge = vsr_challenge_open(audit->challenges, copy->range, end, tcp_clock_us());
	if (!challenge)
		return false;
	challenge->retransmits = sending->retransmits;
	/* Early ACKs shorten TCP's round trip, but not the cap's. */
	gap = vsr_challenge_gap_at_speed(end - sending->una,
					 max(sending->rtt_us, flow->cap.rtt_us));
	gap = max(gap, mean_gap(flow, copy->range.end - copy->range.start));
	audit->countdown += draw(2 * gap);
	flow->challenges++;
	vsr_count(flow->vn, VSR_C_CHALLENGES_SENT);
	return true;
}

void vsr_earn(struct vsr_flow *flow, u32 flight)
{
	struct vsr_audit *audit = &flow->audit;
	u64 shown = max_t(u64, (u64)flight * HEADROOM, VSR_FIRST_WINDOW);

	shown = min3(shown, (u64)audit->earned * HEADROOM, (u64)VSR_WINDOW_MAX);
	audit->earned = max_t(u32, audit->earned, shown);
}

static void answered(struct vsr_flow *flow, const struct vsr_challenge *challenge, u32 now_us)
{
	struct vsr_audit *audit = &flow->audit;

	flow->answers++;
	vsr_count(flow->vn, VSR_C_CHALLENGES_ANSWERED);
	vsr_reputation_note(flow, VSR_CHALLENGE_ANSWERED);
	/* No peer can answer sooner than the path allows. */
	flow->cap.rtt_us = min_not_zero(flow->cap.rtt_us, now_us - challenge->sent_us);
	vsr_earn(flow, audit->sent_end - challenge->burst_end);
}

static void missed(struct vsr_flow *flow, const struct vsr_challenge *challenge,
		   const struct vsr_sending *sending)
{
	bool owned_up = !sending->ca_open || (u16)sending->retransmits != challenge->retransmits;

	vsr_reputation_note(flow, owned_up ? VSR_CHALLENGE_MISSED_IN_LOSS : VSR_CHALLENGE_MISSED);
}

bool vsr_challenges_receive(struct vsr_flow *flow, struct vsr_packet *pkt, u32 ack,
			    const struct vsr_sending *sending)
{
	struct vsr_challenges *all = flow->audit.challenges;
	const struct vsr_challenge *challenge;
	bool awaited = all->open;
	enum vsr_report report;
	u32 now_us = 0;

	if (awaited) {
		now_us = tcp_clock_us();
		while ((challenge = vsr_challenge_overdue(all, ack, now_us, false)))
			missed(flow, challenge, sending);
	}
	/* A peer without D-SACK answers with a bare duplicate ACK. */
	if (!pkt->opts.num_sacks)
		return awaited;

	report = vsr_challenge_read(all, pkt->opts.sack[0], &challenge);
	if (report == VSR_REPORT_FOREIGN)
		return false;
	if (report == VSR_REPORT_ANSWER)
		answered(flow, challenge, now_us);
	/* If this fails, TCP sees a D-SACK as for any packet that the network doubled. */
	if (!pkt->opts.doubled && vsr_packet_checksum_ok(pkt))
		vsr_packet_remove_blocks(pkt, 1);
	return true;
}

/* A signature covers the flags. */
static bool is_signed(const struct vsr_flow *flow, struct vsr_packet *pkt)
{
	if (flow->session || pkt->header_len <= sizeof(struct tcphdr) + TCPOLEN_TSTAMP_ALIGNED)
		return false;
	vsr_packet_read_options(pkt);
	return pkt->opts.incompatible;
}

int vsr_ecn_send(struct vsr_flow *flow, struct vsr_packet *pkt, const struct vsr_sending *sending,
		 struct vsr_order *order)
{
	struct vsr_seq_range burst = { pkt->seq, pkt->seq + pkt->len };
	struct vsr_ecn_test *ecn_test = &flow->ecn_test;
	bool enforce = flow->mode >= VSR_MODE_ENFORCE;
	enum vsr_ecn_action action;

	if (ecn_test->state == VSR_ECN_HIDDEN)
		return enforce ? vsr_packet_set_ecn(pkt, INET_ECN_NOT_ECT) : 0;
	if (!pkt->len || before(pkt->seq, sending->next) || is_signed(flow, pkt))
		return 0;
	/* DCTCP echoes a mark once, or not at all if its socket is busy, and must stay ECT. */
	if (sending->dctcp && !sending->accurate_ecn)
		return 0;
	if (vsr_ecn_needs_draw(ecn_test))
		vsr_ecn_draw(ecn_test, get_random_u32());
	if (sending->accurate_ecn) {
		if (vsr_accecn_note_burst(ecn_test, burst, vsr_packet_segment_size(pkt),
					   sending->ca_open && order->action == VSR_SEND,
					   sending->retransmits))
			order->action = VSR_MARK;
		return 0;
	}
	action = vsr_ecn_note_burst(ecn_test, burst, pkt->flags & TCPHDR_CWR, sending->ca_open,
				sending->retransmits);
	if (action == VSR_ECN_ADD_CWR)
		return vsr_packet_set_flags(pkt, pkt->flags | TCPHDR_CWR);
	if (action != VSR_ECN_ADD_CE)
		return 0;
	return vsr_packet_set_ecn(pkt, INET_ECN_CE);
}

/* An echo on an ACK that TCP ignores would pass every test, and cost the peer nothing. */
static bool is_heeded(const struct vsr_flow *flow, const struct vsr_packet *pkt,
		      const struct vsr_window *window)
{
	u32 end = window->last_ack + window->rcv_wnd;

	if (window->stale || pkt->opts.incompatible || pkt->flags & (TCPHDR_SYN | TCPHDR_RST))
		return false;
	return flow->renumbered ||
	       (after(pkt->ack, flow->audit.last_ack) && !after(pkt->ack, flow->audit.sent_end) &&
		between(pkt->seq, window->last_ack, end) && !after(pkt->seq + pkt->len, end));
}

/* Returns whether @pkt's ECE flag may be only the echo of our own mark. */
static bool read_echo(struct vsr_flow *flow, const struct vsr_packet *pkt,
		      const struct vsr_sending *sending, const struct vsr_window *window)
{
	struct vsr_ecn_test *ecn_test = &flow->ecn_test;
	u32 ack = flow->renumbered ? sending->una : pkt->ack;
	bool awaited = ecn_test->state == VSR_ECN_SET, ours = false;
	bool echo = pkt->flags & TCPHDR_ECE;

	if (sending->accurate_ecn)
		echo = vsr_accecn_real_count(ecn_test, vsr_packet_ace(pkt)) != sending->ace;
	if (after(ack, flow->audit.sent_end + 1))
		return false;
	if (awaited && echo && !is_heeded(flow, pkt, window))
		return false;
	if (sending->accurate_ecn)
		vsr_accecn_note_ack(ecn_test, ack, echo, sending->retransmits);
	else
		ours = vsr_ecn_note_ack(ecn_test, ack, echo, sending->retransmits,
					 sending->dctcp);
	if (awaited && echo)
		vsr_count(flow->vn, VSR_C_MARKS_ECHOED);
	if (ecn_test->state == VSR_ECN_HIDDEN)
		vsr_count(flow->vn, VSR_C_MARKS_HIDDEN);
	return ours;
}

static int discount(const struct vsr_ecn_test *ecn_test, struct vsr_packet *pkt)
{
	struct vsr_options *opts = &pkt->opts;
	int err = vsr_packet_set_ace(pkt, vsr_accecn_real_count(ecn_test, vsr_packet_ace(pkt)));

	if (err || opts->doubled || !vsr_options_discount(opts, ecn_test->own_bytes))
		return err;
	opts->form = VSR_FORM_NONE;
	return vsr_packet_rewrite(pkt, pkt->ack, opts);
}

int vsr_ecn_receive(struct vsr_flow *flow, struct vsr_packet *pkt,
		    const struct vsr_sending *sending, const struct vsr_window *window)
{
	struct vsr_ecn_test *ecn_test = &flow->ecn_test;

	if (!vsr_packet_checksum_ok(pkt))
		return 0;
	if (vsr_ecn_is_running(ecn_test) && read_echo(flow, pkt, sending, window))
		return vsr_packet_set_flags(pkt, pkt->flags & ~TCPHDR_ECE);
	return ecn_test->own_bytes ? discount(ecn_test, pkt) : 0;
}

#define PROBATION_WINDOW SZ_256K
/* This many bursts in a row, each soon after the last, are no thin stream. */
#define BRISK_BURSTS 8
/* With so little in flight, a window update may be the only report that a hole gets. */
#define FEW_SEGMENTS 4
/* More in a row are reports of a gap, from a peer that widens its window for what lies behind. */
#define WINDOW_UPDATES_MAX 2

/* Also for a connection that was open before, or a liar would open many in advance. */
static void look_for_conviction(struct vsr_flow *flow)
{
	u32 convictions = atomic_read(&flow->vn->convictions);
	struct vsr_audit *audit = &flow->audit;

	if (convictions == audit->convictions || audit->probation || flow->mode < VSR_MODE_ENFORCE)
		return;
	audit->convictions = convictions;
	if (!vsr_offenders_have(flow->vn, &flow->tuple.remote))
		return;
	audit->probation = true;
	audit->must_pass = true;
	audit->reputation.passes = 0;
	vsr_count(flow->vn, VSR_C_CONNS_PROBATION);
}

static void start(struct vsr_flow *flow, const struct vsr_sending *sending, bool sack)
{
	struct vsr_reputation record = vsr_reputation_read(flow);
	struct vsr_audit *audit = &flow->audit;

	*audit = (struct vsr_audit){
		.last_ack = sending->una,
		.sent_end = sending->next,
		.unchallengeable = !sack,
	};
	if (!flow->undo.asked)
		vsr_undo_init(&flow->undo, &record);
	if (!flow->auditing)
		return;

	look_for_conviction(flow);
	audit->reputation = vsr_reputation_inherit(&record, audit->probation);
	/* A connection that is under way is not slowed while it earns its cap. */
	audit->earned = max_t(u32, VSR_FIRST_WINDOW, sending->next - sending->una);
	if (audit->probation)
		audit->earned = PROBATION_WINDOW;
	vsr_challenges_start(flow);
}

static void stop(struct vsr_flow *flow)
{
	struct vsr_audit *audit = &flow->audit;

	if (vsr_hole_is_open(&audit->hole) && !audit->hole.claimed)
		vsr_count(flow->vn, VSR_C_AUDITS_VOID);
	kfree(audit->challenges);
	*audit = (struct vsr_audit){};
}

void vsr_audit_switch(struct vsr_flow *flow, struct vsr_tests tests,
		      const struct vsr_sending *sending, bool sack)
{
	stop(flow);
	flow->testing = tests.testing;
	flow->auditing = tests.auditing;
	if (tests.testing)
		start(flow, sending, sack);
}

/* Returns within how many bytes a hole is due, or 0. */
static u32 hole_gap(const struct vsr_flow *flow)
{
	const struct vsr_audit *audit = &flow->audit;
	u32 gap = flow->undo.test_due ? vsr_hole_gap(flow->undo.passes, false) : 0;

	if (flow->auditing && (audit->unchallengeable || audit->must_pass ||
			       vsr_reputation_is_suspect(&audit->reputation)))
		gap = min_not_zero(gap, vsr_hole_gap(audit->reputation.passes, audit->probation));
	return gap;
}

static bool is_brisk(struct vsr_flow *flow)
{
	struct vsr_audit *audit = &flow->audit;
	u32 now_us = tcp_clock_us();

	if (now_us - audit->last_burst_us > flow->cap.rtt_us / 4)
		audit->brisk_bursts = 0;
	else if (audit->brisk_bursts < BRISK_BURSTS)
		audit->brisk_bursts++;
	audit->last_burst_us = now_us;
	return audit->brisk_bursts == BRISK_BURSTS;
}

static bool open_hole(struct vsr_flow *flow, const struct vsr_packet *pkt,
		      const struct vsr_sending *sending)
{
	struct vsr_hole *hole = &flow->audit.hole;
	u32 gap = hole_gap(flow);
	struct vsr_place place;

	if (vsr_hole_needs_draw(hole, gap))
		vsr_hole_draw(hole, gap, get_random_u32());
	if (!gap)
		return false;
	place = (struct vsr_place){
		.burst = { pkt->seq, pkt->seq + pkt->len },
		.size = vsr_packet_segment_size(pkt),
		.queued = max_t(s32, sending->end - pkt->seq - pkt->len, 0),
		.flight = pkt->seq - sending->una,
		.ca_open = sending->ca_open,
		.after_copy = flow->audit.after_copy,
		.kept = flow->forwarded,
		.back_to_back = is_brisk(flow),
	};
	if (!vsr_hole_find_place(hole, &place))
		return false;
	vsr_hole_open(hole, get_random_u32());
	return true;
}

static void count_outcome(struct vsr_flow *flow)
{
	const struct vsr_hole *hole = &flow->audit.hole;

	flow->holes_passed += !hole->claimed && hole->reported;
	if (!hole->claimed)
		vsr_count(flow->vn, hole->reported ? VSR_C_AUDITS_PASSED : VSR_C_AUDITS_VOID);
	else if (!flow->action)
		vsr_count(flow->vn, VSR_C_AUDITS_VOID);
}

static void send_again(struct vsr_flow *flow, struct vsr_packet *pkt)
{
	struct vsr_seq_range burst = { pkt->seq, pkt->seq + pkt->len };
	struct vsr_audit *audit = &flow->audit;

	if (audit->hole.state == VSR_HOLE_NONE && !audit->hole.single)
		return;
	vsr_packet_read_options(pkt);
	if (vsr_hole_note_rtx(&audit->hole, burst, audit->sent_end, pkt->opts.tsval)) {
		audit->hole.rtx_us = tcp_clock_us();
		count_outcome(flow);
	}
}

void vsr_audit_send(struct vsr_flow *flow, struct vsr_packet *pkt,
		    const struct vsr_sending *sending, const struct vsr_data *oldest,
		    struct vsr_order *order)
{
	struct vsr_audit *audit = &flow->audit;
	struct vsr_hole *hole = &audit->hole;
	u32 end = pkt->seq + pkt->len;

	order->action = VSR_SEND;
	/* TCP has believed a lie: in mode monitor, or one that the input hook did not judge. */
	if (vsr_hole_is_claimed(hole, sending->una, audit->sent_end)) {
		vsr_convict(flow, VSR_CAUSE_FAILED_AUDIT);
		hole->state = VSR_HOLE_NONE;
	}
	vsr_hole_close(hole, sending->una);
	if (!pkt->len)
		return;

	/* Not by TCP's count: a burst that it could not send may have left in part. */
	if (before(pkt->seq, audit->sent_end)) {
		send_again(flow, pkt);
		audit->after_copy = true;
		if (after(end, audit->sent_end))
			audit->sent_end = end;
		return;
	}
	/* TCP learns of a refusal only while it is sending, and not through a VRF. */
	if (pkt->locked && vsr_hole_stalls(hole, pkt->seq, sending->rtx_pending) &&
	    !netif_is_l3_master(pkt->state->out)) {
		order->action = VSR_STALL;
		return;
	}

	audit->sent_end = end;
	if (flow->auditing)
		look_for_conviction(flow);
	if (hole->state == VSR_HOLE_NONE && open_hole(flow, pkt, sending)) {
		order->action = VSR_WITHHOLD;
		order->data.range = hole->range;
	} else if (flow->auditing && !audit->unchallengeable &&
		   vsr_challenges_send(flow, pkt, sending, oldest, &order->data)) {
		order->action = VSR_CHALLENGE;
	}
	audit->after_copy = order->action == VSR_CHALLENGE;
}

bool vsr_audit_catch(struct vsr_flow *flow, const struct vsr_packet *pkt,
		     const struct vsr_window *window)
{
	struct vsr_audit *audit = &flow->audit;

	if (flow->renumbered || !vsr_hole_is_claimed(&audit->hole, pkt->ack, audit->sent_end))
		return false;
	if (!vsr_packet_checksum_ok(pkt))
		return true;
	audit->hole.claimed = true;
	/* As with a failed proof, only a segment that a stranger could not guess convicts. */
	if (pkt->seq == window->rcv_nxt || pkt->seq == window->last_ack)
		vsr_convict(flow, VSR_CAUSE_FAILED_AUDIT);
	return true;
}

static bool is_repeat(const struct vsr_audit *audit, const struct vsr_packet *pkt)
{
	return pkt->ack == audit->last_ack && after(audit->sent_end, pkt->ack) && !pkt->len;
}

static bool is_duplicate(const struct vsr_audit *audit, const struct vsr_packet *pkt,
			 u32 small_flight)
{
	return is_repeat(audit, pkt) &&
	       (vsr_packet_window(pkt) == audit->last_window ||
		audit->repeats == WINDOW_UPDATES_MAX || audit->sent_end - pkt->ack <= small_flight);
}

/*
 * A hole is repaired at one duplicate ACK, which is too little for TCP to see a real loss.
 * A liar could send one at each gap, and then hide the gap. So that is watched for.
 */
static void watch_for_wavering(struct vsr_flow *flow, const struct vsr_packet *pkt,
			       const struct vsr_ack *in, const struct vsr_sending *sending)
{
	struct vsr_audit *audit = &flow->audit;

	if (in->duplicate && !pkt->opts.num_sacks && !audit->gap_reported &&
	    audit->hole.state == VSR_HOLE_NONE) {
		audit->gap_reported = true;
		audit->retransmits = sending->retransmits;
	} else if (audit->gap_reported && after(in->ack, in->previous)) {
		audit->gap_reported = false;
		if (audit->retransmits == (u16)sending->retransmits &&
		    !vsr_reputation_distrusts_dupacks(&audit->reputation))
			vsr_reputation_note(flow, VSR_DUPACK_WITHOUT_RTX);
	}
}

/* The repair has been acknowledged. A peer that sat the hole out in silence has not lied. */
static void conclude(struct vsr_flow *flow, const struct vsr_sending *sending)
{
	struct vsr_audit *audit = &flow->audit;
	const struct vsr_hole *hole = &audit->hole;
	u32 rtt_us = min(sending->min_rtt_us, flow->cap.rtt_us);

	if (hole->claimed)
		return;
	/* It cannot have arrived yet. That is no proof, but the next hole will wait for TCP. */
	if (vsr_hole_is_acked_early(hole, tcp_clock_us(), rtt_us)) {
		vsr_reputation_note(flow, VSR_EARLY_ACK);
		return;
	}
	audit->must_pass = false;
	vsr_reputation_note(flow, VSR_HOLE_PASSED);
	/* A forger does not clear its address by acknowledging the rest of the repair. */
	if (flow->undo.forged)
		vsr_reputation_note(flow, VSR_UNDO_FORGED);
	else if (hole->single)
		vsr_undo_passed(&flow->undo);
	/* A hole that held the sender back could be told from a loss, and shows no rate. */
	vsr_earn(flow, hole->stalls || !hole->reported ? 0 : hole->high - hole->range.start);
}

static enum vsr_rtx_request follow_hole(struct vsr_flow *flow, const struct vsr_ack *in,
				   const struct vsr_sending *sending)
{
	struct vsr_audit *audit = &flow->audit;
	struct vsr_hole *hole = &audit->hole;
	bool filled = hole->state == VSR_HOLE_RETRANSMITTED;
	enum vsr_rtx_request resend;

	resend = vsr_hole_read(hole, in, audit->sent_end, !vsr_reputation_distrusts_dupacks(&audit->reputation));
	if (filled && hole->state != VSR_HOLE_RETRANSMITTED)
		conclude(flow, sending);
	if (!flow->undo.forged && vsr_hole_is_called_spurious(hole, in)) {
		vsr_undo_forged(&flow->undo);
		vsr_reputation_note(flow, VSR_UNDO_FORGED);
		vsr_count(flow->vn, VSR_C_UNDOS_FORGED);
	}
	return resend;
}

/* TCP's own number stands in for the segment's, one segment late. Holes are left to TCP. */
static enum vsr_rtx_request receive_renumbered(struct vsr_flow *flow, struct vsr_packet *pkt,
					  const struct vsr_sending *sending)
{
	struct vsr_audit *audit = &flow->audit;
	struct vsr_hole *hole = &audit->hole;

	if (audit->challenges)
		vsr_challenges_receive(flow, pkt, sending->una, sending);
	audit->last_ack = sending->una;
	if (hole->state == VSR_HOLE_OPEN)
		hole->stalls = false;
	if (hole->state == VSR_HOLE_RETRANSMITTED) {
		hole->state = VSR_HOLE_CLOSING;
		audit->must_pass = false;
		vsr_reputation_note(flow, VSR_HOLE_PASSED);
	}
	return VSR_RTX_NONE;
}

enum vsr_rtx_request vsr_audit_receive(struct vsr_flow *flow, struct vsr_packet *pkt,
				  const struct vsr_sending *sending)
{
	struct vsr_audit *audit = &flow->audit;
	struct vsr_ack in = {
		.ack = pkt->ack,
		.previous = audit->last_ack,
		.opts = &pkt->opts,
	};
	bool had_blocks = pkt->opts.num_sacks, copy_reported;
	enum vsr_rtx_request resend;

	if (flow->renumbered)
		return receive_renumbered(flow, pkt, sending);
	/* TCP ignores what acknowledges more than was sent, a FIN aside. */
	if (after(in.ack, audit->sent_end + 1))
		return VSR_RTX_NONE;
	copy_reported = audit->challenges && vsr_challenges_receive(flow, pkt, in.ack, sending);
	if (before(in.ack, in.previous))
		return VSR_RTX_NONE;

	in.duplicate = !copy_reported && is_duplicate(audit, pkt, 0);
	watch_for_wavering(flow, pkt, &in, sending);
	in.duplicate = !(copy_reported && had_blocks) &&
		       is_duplicate(audit, pkt, FEW_SEGMENTS * sending->mss);
	resend = follow_hole(flow, &in, sending);
	if (in.ack != in.previous)
		audit->repeats = 0;
	else if (is_repeat(audit, pkt) && audit->repeats < WINDOW_UPDATES_MAX)
		audit->repeats++;
	audit->last_ack = in.ack;
	audit->last_window = vsr_packet_window(pkt);
	return resend;
}

// SPDX-License-Identifier: GPL-2.0
/* Decides when a peer gets a hole, and what its conduct at one means. */
#include <linux/random.h>
#include <linux/slab.h>

#include "audit.h"
#include "challenges.h"
#include "state/accounts.h"
#include "state/convicts.h"
#include "verdict.h"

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
	if (!vsr_convicts_have(flow->vn, &flow->tuple.remote))
		return;
	audit->probation = true;
	audit->must_pass = true;
	audit->standing.passes = 0;
	vsr_count(flow->vn, VSR_C_CONNS_PROBATION);
}

static void start(struct vsr_flow *flow, const struct vsr_sending *sending, bool sack)
{
	struct vsr_standing account = vsr_account_read(flow);
	struct vsr_audit *audit = &flow->audit;

	*audit = (struct vsr_audit){
		.last_ack = sending->una,
		.sent_end = sending->next,
		.unchallengeable = !sack,
	};
	if (!flow->undo.asked)
		vsr_undo_init(&flow->undo, &account);
	if (!flow->auditing)
		return;

	look_for_conviction(flow);
	audit->standing = vsr_standing_inherit(&account, audit->probation);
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
			       vsr_standing_is_suspect(&audit->standing)))
		gap = min_not_zero(gap, vsr_hole_gap(audit->standing.passes, audit->probation));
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
		.calm = sending->calm,
		.after_copy = flow->audit.after_copy,
		.kept = flow->forwarded,
		.brisk = is_brisk(flow),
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
	else if (!flow->sentence)
		vsr_count(flow->vn, VSR_C_AUDITS_VOID);
}

static void send_again(struct vsr_flow *flow, struct vsr_packet *pkt)
{
	struct vsr_seq_range burst = { pkt->seq, pkt->seq + pkt->len };
	struct vsr_audit *audit = &flow->audit;

	if (audit->hole.state == VSR_HOLE_NONE && !audit->hole.single)
		return;
	vsr_packet_read_options(pkt);
	if (vsr_hole_fill(&audit->hole, burst, audit->sent_end, pkt->opts.tsval)) {
		audit->hole.filled_us = tcp_clock_us();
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
	if (pkt->locked && vsr_hole_stalls(hole, pkt->seq, sending->repairing) &&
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
		    !vsr_standing_wavers(&audit->standing))
			vsr_account_note(flow, VSR_WAVERED);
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
	if (vsr_hole_is_jumped(hole, tcp_clock_us(), rtt_us)) {
		vsr_account_note(flow, VSR_JUMPED);
		return;
	}
	audit->must_pass = false;
	vsr_account_note(flow, VSR_PASSED);
	/* A forger does not clear its address by acknowledging the rest of the repair. */
	if (flow->undo.forged)
		vsr_account_note(flow, VSR_FORGED);
	else if (hole->single)
		vsr_undo_passed(&flow->undo);
	/* A hole that held the sender back could be told from a loss, and shows no rate. */
	vsr_earn(flow, hole->stalls || !hole->reported ? 0 : hole->high - hole->range.start);
}

static enum vsr_resend follow_hole(struct vsr_flow *flow, const struct vsr_ack *in,
				   const struct vsr_sending *sending)
{
	struct vsr_audit *audit = &flow->audit;
	struct vsr_hole *hole = &audit->hole;
	bool filled = hole->state == VSR_HOLE_FILLED;
	enum vsr_resend resend;

	resend = vsr_hole_read(hole, in, audit->sent_end, !vsr_standing_wavers(&audit->standing));
	if (filled && hole->state != VSR_HOLE_FILLED)
		conclude(flow, sending);
	if (!flow->undo.forged && vsr_hole_is_denied(hole, in)) {
		vsr_undo_forged(&flow->undo);
		vsr_account_note(flow, VSR_FORGED);
		vsr_count(flow->vn, VSR_C_UNDOS_FORGED);
	}
	return resend;
}

/* TCP's own number stands in for the segment's, one segment late. Holes are left to TCP. */
static enum vsr_resend receive_renumbered(struct vsr_flow *flow, struct vsr_packet *pkt,
					  const struct vsr_sending *sending)
{
	struct vsr_audit *audit = &flow->audit;
	struct vsr_hole *hole = &audit->hole;

	if (audit->challenges)
		vsr_challenges_receive(flow, pkt, sending->una, sending);
	audit->last_ack = sending->una;
	if (hole->state == VSR_HOLE_OPEN)
		hole->stalls = false;
	if (hole->state == VSR_HOLE_FILLED) {
		hole->state = VSR_HOLE_CLOSING;
		audit->must_pass = false;
		vsr_account_note(flow, VSR_PASSED);
	}
	return VSR_RESEND_NOTHING;
}

enum vsr_resend vsr_audit_receive(struct vsr_flow *flow, struct vsr_packet *pkt,
				  const struct vsr_sending *sending)
{
	struct vsr_audit *audit = &flow->audit;
	struct vsr_ack in = {
		.ack = pkt->ack,
		.previous = audit->last_ack,
		.opts = &pkt->opts,
	};
	bool had_blocks = pkt->opts.num_sacks, copy_reported;
	enum vsr_resend resend;

	if (flow->renumbered)
		return receive_renumbered(flow, pkt, sending);
	/* TCP ignores what acknowledges more than was sent, a FIN aside. */
	if (after(in.ack, audit->sent_end + 1))
		return VSR_RESEND_NOTHING;
	copy_reported = audit->challenges && vsr_challenges_receive(flow, pkt, in.ack, sending);
	if (before(in.ack, in.previous))
		return VSR_RESEND_NOTHING;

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

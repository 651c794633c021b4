// SPDX-License-Identifier: GPL-2.0
/* Schedules the tests of a peer (challenges, holes, CE marks) and checks its ACKs against them. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "audit.h"

#define PROBATION_WINDOW (256U * 1024)
/* Slow start doubles the bytes in flight twice before a challenge among them is answered. */
#define CAP_HEADROOM 4
/* Challenges in jumbo segments must be rarer, to add no more overhead than Ethernet-sized ones. */
#define USUAL_COPY_MAX 1500
#define BYTES_PER_COPIED_BYTE 128
/* A sender of this many bursts in quick succession is not a thin stream. */
#define BACK_TO_BACK_BURSTS 8
/* With so little in flight, a window update may be the only dupack that a hole causes. */
#define FEW_SEGMENTS 4
/* Further window updates count as dupacks: some peers widen the window for out-of-order data. */
#define WINDOW_UPDATES_MAX 2
/* Unloading the module waits for a hole's timer, so this bounds the wait. */
#define TIMER_RTT_MAX_US 200000U
/* An undo is small if at most 3 segments, or 1/16 of cwnd, were retransmitted. */
#define SMALL_UNDO_SEGMENTS 3U
#define SMALL_UNDO_SHARE 16
/* The dupack threshold for fast retransmit, plus one. */
#define DUPACKS_MIN 4U

struct call {
	struct vsr_audit *audit;
	struct vsr_audit_state *state;
	const struct vsr_audit_env *env;
	const struct vsr_tcp_state *tcp;
};

static struct call begin(struct vsr_audit *audit, const struct vsr_audit_env *env,
			 const struct vsr_tcp_state *tcp)
{
	return (struct call){ audit, &ACCESS_PRIVATE(audit, state), env, tcp };
}

static u32 draw(const struct call *c, u32 limit)
{
	return (u64)c->env->random() * limit >> 32;
}

static void report(const struct call *c, enum vsr_audit_event event)
{
	c->env->report(c->audit, event, false);
}

/* Reports an event that changes the reputation of the connection and of the peer's address. */
static void record(const struct call *c, enum vsr_audit_event event)
{
	struct vsr_reputation *own = &c->state->reputation, address;
	/* Skip the address's shared lock for the routine answers of a clean connection. */
	bool shared = event != VSR_CHALLENGE_ANSWERED || own->suspicion || own->passes ||
		      !own->streak;

	vsr_reputation_update(own, event);
	address = c->env->report(c->audit, event, shared);
	/* Otherwise parallel connections could each stay just below the threshold of suspicion. */
	if (event == VSR_CHALLENGE_MISSED_IN_LOSS)
		own->suspicion = max(own->suspicion, address.suspicion);
}

static void start_probation(const struct call *c)
{
	if (c->state->probation)
		return;
	c->state->probation = true;
	c->state->must_pass = true;
	c->state->reputation.passes = 0;
	report(c, VSR_PROBATION);
}

/* Raises the cap: the peer has shown that it receives @flight bytes per round trip. */
static void raise_cap(struct vsr_audit_state *state, u32 flight, struct vsr_ack_actions *act)
{
	u64 shown = max_t(u64, (u64)flight * CAP_HEADROOM, VSR_FIRST_WINDOW);

	shown = min_t(u64, shown, (u64)state->earned * CAP_HEADROOM);
	shown = min_t(u64, shown, VSR_WINDOW_MAX);
	act->cap_changed |= shown > state->earned;
	state->earned = max_t(u32, state->earned, shown);
}

/* In bytes, given that the last challenge was @copied bytes long. */
static u32 mean_challenge_gap(const struct vsr_audit_state *state, u32 copied)
{
	u32 gap = vsr_challenge_gap(&state->reputation);

	/* A cap below the default needs answers sooner, to keep ahead of slow start. */
	if (state->earned < VSR_FIRST_WINDOW)
		gap = min(gap, state->earned / CAP_HEADROOM);
	if (copied > USUAL_COPY_MAX)
		gap = max(gap, copied * BYTES_PER_COPIED_BYTE);
	return gap;
}

void vsr_audit_set_level(struct vsr_audit *audit, const struct vsr_audit_env *env,
			 const struct vsr_tcp_state *tcp, enum vsr_audit_level level,
			 const struct vsr_reputation *address, bool convicted)
{
	const size_t kept = offsetof(struct vsr_audit_state, reputation);
	const struct call c = begin(audit, env, tcp);
	struct vsr_audit_state *state = c.state;

	if (vsr_hole_is_open(&state->hole) && !state->hole.claimed)
		report(&c, VSR_HOLE_VOID);
	memset((u8 *)state + kept, 0, sizeof(*state) - kept);
	if (audit->challenges)
		memset(audit->challenges, 0, sizeof(*audit->challenges));
	state->level = level;
	if (level == VSR_AUDIT_OFF)
		return;

	state->last_ack = tcp->snd_una;
	state->sent_end = tcp->snd_nxt;
	state->no_challenges = !tcp->sack;
	if (level >= VSR_AUDIT_SIGNALS && !state->undo.asked)
		vsr_undo_init(&state->undo, address);
	if (level < VSR_AUDIT_FULL)
		return;

	if (convicted)
		start_probation(&c);
	state->reputation = vsr_reputation_inherit(address, convicted);
	/* Start the cap no lower than what is already in flight. */
	state->earned = convicted ? PROBATION_WINDOW :
				    max_t(u32, VSR_FIRST_WINDOW, tcp->snd_nxt - tcp->snd_una);
	/* Half the usual mean distance, so that short connections are challenged too. */
	state->countdown = draw(&c, mean_challenge_gap(state, 0));
}

/*
 * A stack without SACK may send no dupack at a hole. Once @ack reaches the hole, returns how long
 * to wait for one: @round_trips plus a random time. Returns 0 if no timer is needed.
 */
static u32 hole_timer_us(const struct call *c, u32 ack, u32 round_trips)
{
	u32 rtt_us;

	/* With SACK, a TLP elicits a SACK block soon enough. */
	if (c->tcp->sack || vsr_reputation_distrusts_dupacks(&c->state->reputation) ||
	    !vsr_hole_is_reached(&c->state->hole, ack))
		return 0;
	rtt_us = min(c->tcp->srtt_us, TIMER_RTT_MAX_US);
	rtt_us = max(rtt_us, c->tcp->base_rtt_us);
	return round_trips * rtt_us + vsr_hole_timeout_us(rtt_us, c->env->random());
}

enum vsr_rtx_request vsr_audit_timer(struct vsr_audit *audit, u32 start)
{
	return vsr_hole_time_out(&ACCESS_PRIVATE(audit, state).hole, start);
}

/* MD5 and AO sign the whole segment, and an MPTCP mapping may not be repeated in part. */
static bool is_immutable(const struct vsr_audit_burst *burst)
{
	struct vsr_options opts;

	vsr_options_parse(&opts, burst->options, burst->options_len, false, true);
	return opts.incompatible;
}

/* Returns within how many bytes a hole is due, or 0. */
static u32 hole_gap(const struct vsr_audit_state *state)
{
	u32 for_undos = state->undo.test_due ? vsr_hole_gap(state->undo.passes, false) : 0, gap;

	if (state->level < VSR_AUDIT_FULL || !(state->no_challenges || state->must_pass ||
					       vsr_reputation_is_suspect(&state->reputation)))
		return for_undos;
	gap = vsr_hole_gap(state->reputation.passes, state->probation);
	return for_undos ? min(for_undos, gap) : gap;
}

static bool is_back_to_back(const struct call *c)
{
	struct vsr_audit_state *state = c->state;
	u32 now_us = c->env->now_us();

	if (now_us - state->last_burst_us > c->tcp->base_rtt_us / 4)
		state->back_to_back = 0;
	else if (state->back_to_back < BACK_TO_BACK_BURSTS)
		state->back_to_back++;
	state->last_burst_us = now_us;
	return state->back_to_back == BACK_TO_BACK_BURSTS;
}

static bool open_hole(const struct call *c, const struct vsr_audit_burst *burst)
{
	struct vsr_hole *hole = &c->state->hole;
	u32 gap = hole_gap(c->state);
	struct vsr_place place;

	if (vsr_hole_needs_draw(hole, gap))
		vsr_hole_draw(hole, gap, c->env->random());
	if (!gap)
		return false;
	place = (struct vsr_place){
		.burst = burst->range,
		.size = burst->size,
		.queued = max_t(s32, c->tcp->write_seq - burst->range.end, 0),
		.flight = burst->range.start - c->tcp->snd_una,
		.ca_open = c->tcp->ca_open,
		.after_copy = c->state->after_copy,
		.kept = c->tcp->is_gateway,
		.back_to_back = is_back_to_back(c),
	};
	if (!vsr_hole_find_place(hole, &place))
		return false;
	vsr_hole_open(hole, c->env->random());
	report(c, VSR_HOLE_OPENED);
	return true;
}

/* Counts new data towards the next challenge. Returns true, with @act->range set, if it is due. */
static bool open_challenge(const struct call *c, const struct vsr_audit_burst *burst,
			   struct vsr_send_actions *act)
{
	u32 len = burst->range.end - burst->range.start, size, gap;
	const struct vsr_tcp_state *tcp = c->tcp;
	struct vsr_audit_state *state = c->state;
	struct vsr_challenge *challenge;

	state->countdown = max_t(s32, state->countdown - len, -(s32)len);
	if (state->countdown >= 0)
		return false;
	state->no_challenges = burst->opaque || is_immutable(burst);
	if (state->no_challenges || !c->audit->challenges)
		return false;

	/*
	 * Prefer the oldest data in flight. Linux D-SACKs a copy of acknowledged data at once; for
	 * newer data it may delay the ACK, and the next segment then clears the D-SACK. But in
	 * recovery the oldest data may be what was lost.
	 */
	size = min_t(u32, burst->size, VSR_CHALLENGE_LEN_MAX);
	act->from_oldest = burst->oldest.end - burst->oldest.start >= size && tcp->ca_open &&
			   state->hole.state == VSR_HOLE_NONE;
	if (!vsr_challenge_pick(act->from_oldest ? burst->oldest : burst->range, size,
				c->env->random(), &act->range))
		return false;
	challenge = vsr_challenge_open(c->audit->challenges, act->range, burst->range.end,
				       c->env->now_us());
	if (!challenge)
		return false;
	challenge->retransmits = tcp->total_retrans;
	/* Early ACKs can shorten srtt, but not the base RTT. */
	gap = vsr_challenge_gap_at_speed(burst->range.end - tcp->snd_una,
					 max(tcp->srtt_us, tcp->base_rtt_us));
	gap = max(gap, mean_challenge_gap(state, act->range.end - act->range.start));
	state->countdown += draw(c, 2 * gap);
	state->challenges_sent++;
	report(c, VSR_CHALLENGE_SENT);
	return true;
}

static void send_new_data(const struct call *c, const struct vsr_audit_burst *burst,
			  struct vsr_send_actions *act)
{
	struct vsr_audit_state *state = c->state;

	if (state->hole.state == VSR_HOLE_NONE && open_hole(c, burst)) {
		act->action = VSR_WITHHOLD;
		act->range = state->hole.range;
		act->timer_us = hole_timer_us(c, c->tcp->snd_una, 1);
	} else if (state->level == VSR_AUDIT_FULL && !state->no_challenges &&
		   open_challenge(c, burst, act)) {
		act->action = VSR_CHALLENGE;
	}
	state->after_copy = act->action == VSR_CHALLENGE;
}

static void retransmit(const struct call *c, const struct vsr_audit_burst *burst)
{
	struct vsr_audit_state *state = c->state;
	struct vsr_hole *hole = &state->hole;
	struct vsr_options opts;

	if (c->tcp->in_recovery)
		vsr_undo_retransmit(&state->undo, c->tcp->undo_marker, c->env->now_us());
	state->after_copy = true;
	if (hole->state == VSR_HOLE_NONE && !hole->single)
		return;
	vsr_options_parse(&opts, burst->options, burst->options_len, false, true);
	if (!vsr_hole_note_rtx(hole, burst->range, state->sent_end, opts.tsval))
		return;
	hole->rtx_us = c->env->now_us();
	if (hole->reported && !hole->claimed) {
		state->holes_passed++;
		report(c, VSR_HOLE_REPORTED);
	} else if (!state->caught) {
		report(c, VSR_HOLE_VOID);
	}
}

static void test_ecn(const struct call *c, const struct vsr_audit_burst *burst,
		     struct vsr_send_actions *act)
{
	struct vsr_ecn_test *ecn = &c->state->ecn;
	const struct vsr_tcp_state *tcp = c->tcp;

	if (ecn->state == VSR_ECN_HIDDEN) {
		act->ecn = VSR_ECN_CLEAR_ECT;
		return;
	}
	if (burst->range.start == burst->range.end ||
	    vsr_before(burst->range.start, tcp->snd_nxt) || is_immutable(burst))
		return;
	/* DCTCP echoes a CE mark once, or not at all if its socket is busy, and needs ECT. */
	if (tcp->dctcp && !tcp->accurate_ecn)
		return;
	if (vsr_ecn_needs_draw(ecn))
		vsr_ecn_draw(ecn, c->env->random());
	if (!tcp->accurate_ecn)
		act->ecn = vsr_ecn_note_burst(ecn, burst->range, burst->cwr, tcp->ca_open,
					      tcp->total_retrans);
	else if (vsr_accecn_note_burst(ecn, burst->range, burst->size,
				       tcp->ca_open && act->action == VSR_SEND, tcp->total_retrans))
		act->action = VSR_MARK_FIRST;
	if (act->ecn == VSR_ECN_ADD_CE || act->action == VSR_MARK_FIRST)
		report(c, VSR_CE_SENT);
}

void vsr_audit_send(struct vsr_audit *audit, const struct vsr_audit_env *env,
		    const struct vsr_tcp_state *tcp, const struct vsr_audit_burst *burst,
		    struct vsr_send_actions *act)
{
	const struct call c = begin(audit, env, tcp);
	struct vsr_audit_state *state = c.state;
	bool tests = state->level >= VSR_AUDIT_SIGNALS, owed_ack = state->owes_ack;
	struct vsr_hole *hole = &state->hole;

	*act = (struct vsr_send_actions){};
	state->owes_ack = false;
	if (burst->convicted)
		start_probation(&c);
	/* TCP accepted an ACK of the hole: in mode monitor, or by a path that bypasses our hook. */
	if (vsr_hole_is_claimed(hole, tcp->snd_una, state->sent_end)) {
		act->convict = true;
		state->caught = true;
		hole->state = VSR_HOLE_NONE;
	}
	vsr_hole_close(hole, tcp->snd_una);

	if (burst->range.start != burst->range.end) {
		/* Not SND.NXT: part of a burst may have left though TCP saw the send fail. */
		if (vsr_before(burst->range.start, state->sent_end)) {
			retransmit(&c, burst);
		} else if (burst->can_stall &&
			   vsr_hole_stalls(hole, burst->range.start, tcp->rtx_pending)) {
			act->action = VSR_STALL;
			act->send_ack = owed_ack;
			return;
		} else if (tests) {
			send_new_data(&c, burst, act);
		}
		if (vsr_before(state->sent_end, burst->range.end))
			state->sent_end = burst->range.end;
	}
	if (tests && burst->ect)
		test_ecn(&c, burst, act);
	state->idle = vsr_hole_is_idle(hole, state->level == VSR_AUDIT_FULL) && !hole_gap(state);
}

/* Otherwise a peer could pass by setting ECE only on ACKs that TCP discards. */
static bool tcp_would_accept(const struct call *c, const struct vsr_audit_segment *seg)
{
	u32 window = c->tcp->rcv_wnd, offset = seg->seq - c->tcp->rcv_wup;

	if (c->tcp->fails_paws || seg->opts->incompatible || seg->syn)
		return false;
	return seg->renumbered ||
	       (vsr_before(c->state->last_ack, seg->ack) &&
		!vsr_before(c->state->sent_end, seg->ack) && offset <= window &&
		seg->len <= window - offset);
}

/* Returns whether the segment's ECE flag may be only the echo of the audit's own CE mark. */
static bool read_ecn_echo(const struct call *c, const struct vsr_audit_segment *seg)
{
	struct vsr_ecn_test *ecn = &c->state->ecn;
	const struct vsr_tcp_state *tcp = c->tcp;
	bool awaited = ecn->state == VSR_ECN_SET, ours = false, echo = seg->ece;
	u32 ack = seg->renumbered ? tcp->snd_una : seg->ack;

	if (tcp->accurate_ecn)
		echo = vsr_accecn_real_count(ecn, seg->ace) != tcp->ace;
	if (vsr_before(c->state->sent_end + 1, ack) ||
	    (awaited && echo && !tcp_would_accept(c, seg)))
		return false;
	if (tcp->accurate_ecn)
		vsr_accecn_note_ack(ecn, ack, echo, tcp->total_retrans);
	else
		ours = vsr_ecn_note_ack(ecn, ack, echo, tcp->total_retrans, tcp->dctcp);
	if (awaited && echo)
		report(c, VSR_CE_ECHOED);
	if (ecn->state == VSR_ECN_HIDDEN)
		report(c, VSR_CE_HIDDEN);
	return ours;
}

/* TCP must not reduce cwnd for the CE marks that the audit set. */
static void hide_own_ce(const struct call *c, const struct vsr_audit_segment *seg,
			struct vsr_ack_actions *act)
{
	struct vsr_ecn_test *ecn = &c->state->ecn;

	act->clear_ece = vsr_ecn_is_running(ecn) && read_ecn_echo(c, seg);
	if (!ecn->own_bytes)
		return;
	act->set_ace = true;
	act->ace = vsr_accecn_real_count(ecn, seg->ace);
	act->options_changed |= !seg->opts->doubled &&
				vsr_options_discount(seg->opts, ecn->own_bytes);
}

/* Returns whether @seg may answer a challenge. Removes that D-SACK, which TCP must not see. */
static bool read_challenges(const struct call *c, const struct vsr_audit_segment *seg, u32 ack,
			    struct vsr_ack_actions *act)
{
	struct vsr_challenges *all = c->audit->challenges;
	const struct vsr_challenge *challenge;
	struct vsr_options *opts = seg->opts;
	bool awaited = all->open;
	u32 now_us = awaited ? c->env->now_us() : 0;
	enum vsr_report result;

	while (awaited && (challenge = vsr_challenge_overdue(all, ack, now_us, false))) {
		bool in_loss = !c->tcp->ca_open ||
			       (u16)c->tcp->total_retrans != challenge->retransmits;

		record(c, in_loss ? VSR_CHALLENGE_MISSED_IN_LOSS : VSR_CHALLENGE_MISSED);
	}
	/* A peer without D-SACK answers with a plain dupack. */
	if (!opts->num_sacks)
		return awaited;

	result = vsr_challenge_read(all, opts->sack[0], &challenge);
	if (result == VSR_REPORT_FOREIGN)
		return false;
	if (result == VSR_REPORT_ANSWER) {
		c->state->challenges_answered++;
		record(c, VSR_CHALLENGE_ANSWERED);
		act->rtt_us = now_us - challenge->sent_us;
		raise_cap(c->state, c->state->sent_end - challenge->burst_end, act);
	}
	if (!opts->doubled) {
		vsr_options_remove_blocks(opts, 1);
		act->options_changed = true;
	}
	return true;
}

static bool repeats_last_ack(const struct vsr_audit_state *state,
			     const struct vsr_audit_segment *seg)
{
	return seg->ack == state->last_ack && vsr_before(seg->ack, state->sent_end) && !seg->len;
}

/* Looser than TCP's definition of a dupack, since the first one at a hole must be noticed. */
static bool reports_gap(const struct vsr_audit_state *state, const struct vsr_audit_segment *seg,
			u32 small_flight)
{
	return repeats_last_ack(state, seg) &&
	       (seg->window == state->last_window || state->repeats == WINDOW_UPDATES_MAX ||
		state->sent_end - seg->ack <= small_flight);
}

/*
 * A hole is retransmitted after one dupack, and a real loss after three. So a liar could send one
 * dupack at every gap, and ACK over the gap if nothing comes. Count the gaps that close that way.
 */
static void watch_gaps(const struct call *c, const struct vsr_ack *in)
{
	struct vsr_audit_state *state = c->state;

	if (in->duplicate && !in->opts->num_sacks && !state->gap_reported &&
	    state->hole.state == VSR_HOLE_NONE) {
		state->gap_reported = true;
		state->gap_retrans = c->tcp->total_retrans;
	} else if (state->gap_reported && vsr_before(in->previous, in->ack)) {
		state->gap_reported = false;
		if (state->gap_retrans == (u16)c->tcp->total_retrans &&
		    !vsr_reputation_distrusts_dupacks(&state->reputation))
			record(c, VSR_DUPACK_WITHOUT_RTX);
	}
}

/* The hole's retransmission is ACKed. The peer passes even if it sent no dupack meanwhile. */
static void finish_hole(const struct call *c, struct vsr_ack_actions *act)
{
	u32 rtt_us = min(c->tcp->min_rtt_us, c->tcp->base_rtt_us);
	struct vsr_audit_state *state = c->state;
	const struct vsr_hole *hole = &state->hole;

	if (hole->claimed)
		return;
	/* Too soon to be true. That is no proof, but the next hole gets no early retransmission. */
	if (vsr_hole_is_acked_early(hole, c->env->now_us(), rtt_us)) {
		record(c, VSR_EARLY_ACK);
		return;
	}
	state->must_pass = false;
	record(c, VSR_HOLE_PASSED);
	/* Passing clears the address's reputation, so record a forged undo again. */
	if (state->undo.forged)
		record(c, VSR_UNDO_FORGED);
	else if (hole->single)
		vsr_undo_passed(&state->undo);
	/* If new data was stalled, the peer could tell the hole from a loss: no rate is proven. */
	raise_cap(state, hole->stalls || !hole->reported ? 0 : hole->high - hole->range.start, act);
}

static void read_hole(const struct call *c, const struct vsr_ack *in, struct vsr_ack_actions *act)
{
	struct vsr_audit_state *state = c->state;
	struct vsr_hole *hole = &state->hole;
	bool retransmitted = hole->state == VSR_HOLE_RETRANSMITTED;

	act->rtx = vsr_hole_read(hole, in, state->sent_end,
				 !vsr_reputation_distrusts_dupacks(&state->reputation));
	if (retransmitted && hole->state != VSR_HOLE_RETRANSMITTED)
		finish_hole(c, act);
	if (!state->undo.forged && vsr_hole_is_called_spurious(hole, in)) {
		vsr_undo_forged(&state->undo);
		record(c, VSR_UNDO_FORGED);
		report(c, VSR_HOLE_CALLED_SPURIOUS);
	}
}

static void read_ack(const struct call *c, const struct vsr_audit_segment *seg,
		     struct vsr_ack_actions *act)
{
	struct vsr_audit_state *state = c->state;
	struct vsr_ack in = { .ack = seg->ack, .previous = state->last_ack, .opts = seg->opts };
	bool had_blocks = seg->opts->num_sacks, copy_reported;

	/* TCP ignores an ACK of more than was sent. The 1 is for a FIN. */
	if (vsr_before(state->sent_end + 1, in.ack))
		return;
	copy_reported = c->audit->challenges && read_challenges(c, seg, in.ack, act);
	if (vsr_before(in.ack, in.previous))
		return;

	in.duplicate = !copy_reported && reports_gap(state, seg, 0);
	watch_gaps(c, &in);
	if (state->hole.state != VSR_HOLE_NONE || state->hole.single) {
		in.duplicate = !(copy_reported && had_blocks) &&
			       reports_gap(state, seg, FEW_SEGMENTS * c->tcp->mss);
		read_hole(c, &in, act);
	}
	if (in.ack != in.previous)
		state->repeats = 0;
	else if (repeats_last_ack(state, seg) && state->repeats < WINDOW_UPDATES_MAX)
		state->repeats++;
	state->last_ack = in.ack;
	state->last_window = seg->window;
}

/* NAT has yet to adjust the ACK, so use SND.UNA, one segment late. Holes are left to TCP. */
static void read_renumbered_ack(const struct call *c, const struct vsr_audit_segment *seg,
				struct vsr_ack_actions *act)
{
	struct vsr_audit_state *state = c->state;

	if (c->audit->challenges)
		read_challenges(c, seg, c->tcp->snd_una, act);
	state->last_ack = c->tcp->snd_una;
	if (state->hole.state == VSR_HOLE_OPEN)
		state->hole.stalls = false;
	if (state->hole.state == VSR_HOLE_RETRANSMITTED) {
		state->hole.state = VSR_HOLE_CLOSING;
		state->must_pass = false;
		record(c, VSR_HOLE_PASSED);
	}
}

/* A gateway retransmits the hole itself, and hides its dupacks and SACKs from the host. */
static void serve_queued_hole(const struct call *c, const struct vsr_audit_segment *seg,
			      struct vsr_ack_actions *act)
{
	struct vsr_audit_state *state = c->state;
	struct vsr_hole *hole = &state->hole;

	if (vsr_hole_is_open(hole) && hole->reported) {
		/*
		 * Leave the hole to the host, as a real loss, if the peer may be probing each gap
		 * with a dupack, or if the timestamp would not expose a forged undo.
		 */
		if (vsr_reputation_distrusts_dupacks(&state->reputation) ||
		    (state->undo.test_due && c->tcp->same_tsval)) {
			act->rtx = VSR_RTX_NONE;
			return;
		}
		if (hole->state == VSR_HOLE_OPEN)
			act->rtx = VSR_RTX_FIRST;
		hole->state = VSR_HOLE_RTX_REQUESTED;
	}
	act->keep_hole = hole->state != VSR_HOLE_NONE && hole->state != VSR_HOLE_CLOSING;
	if (!act->keep_hole || seg->ack != hole->range.start)
		return;
	act->hide = seg->ack == c->tcp->snd_una && !seg->len && !seg->fin;
	act->options_changed |= seg->opts->num_sacks;
	vsr_options_remove_blocks(seg->opts, seg->opts->num_sacks);
}

static void limit_undos(const struct call *c, const struct vsr_audit_segment *seg,
			struct vsr_ack_actions *act)
{
	const struct vsr_tcp_state *tcp = c->tcp;
	struct vsr_undo *undo = &c->state->undo;
	u32 small = max(tcp->prior_cwnd / SMALL_UNDO_SHARE, SMALL_UNDO_SEGMENTS);

	if (undo->timing && vsr_before(tcp->undo_marker, seg->ack))
		vsr_undo_acked(undo, c->env->now_us(), min(tcp->min_rtt_us, tcp->base_rtt_us));
	act->undo_by_dsack = vsr_options_has_dsack(seg->opts, seg->ack);
	act->undo_by_echo = vsr_options_have_echo(seg->opts) && tcp->retrans_tsval &&
			    vsr_before(tcp->snd_una, seg->ack) &&
			    vsr_before(seg->opts->tsecr, tcp->retrans_tsval);
	if (!act->undo_by_dsack && !act->undo_by_echo)
		return;
	/* Undos after an RTO are not counted: the RTO costs a forger more than it gains. */
	if (vsr_undo_is_new(undo, tcp->undo_marker) && !tcp->in_loss)
		record(c, undo->was_early ? VSR_UNDO_ASKED_EARLY : VSR_UNDO_ASKED);
	act->deny_undo = vsr_undo_deny(undo, tcp->undo_marker, tcp->retrans_segs > small);
	if (act->deny_undo)
		report(c, VSR_UNDO_DENIED);
}

/* Without SACK, TCP takes each duplicate ACK for a delivered segment. */
static void limit_dupacks(const struct call *c, const struct vsr_audit_segment *seg,
			  struct vsr_ack_actions *act)
{
	const struct vsr_tcp_state *tcp = c->tcp;

	act->dupack = seg->ack == tcp->snd_una && seg->ack != tcp->snd_nxt && !seg->len &&
		      !seg->fin &&
		      (seg->window <= tcp->snd_wnd || vsr_before(seg->seq, tcp->snd_wl1));
	/* 3/4 of srtt, since the real RTT is shorter while a queue drains. */
	act->excess_dupack = act->dupack &&
			     !vsr_dupack_is_plausible(&c->state->dupacks, c->env->now_us(),
						      tcp->srtt_us / 4 * 3,
						      max(tcp->cwnd, DUPACKS_MIN),
						      tcp->in_recovery ? tcp->prior_cwnd : 0);
}

void vsr_audit_ack(struct vsr_audit *audit, const struct vsr_audit_env *env,
		   const struct vsr_tcp_state *tcp, const struct vsr_audit_segment *seg,
		   struct vsr_ack_actions *act)
{
	const struct call c = begin(audit, env, tcp);
	struct vsr_audit_state *state = c.state;
	bool checkable = tcp->live && !seg->renumbered;

	*act = (struct vsr_ack_actions){};
	if (checkable && vsr_hole_is_claimed(&state->hole, seg->ack, state->sent_end)) {
		state->hole.claimed = true;
		act->claims_hole = true;
		act->keep_hole = true;
		/* Convict only on an exact sequence number, which a blind attacker cannot guess. */
		act->convict = seg->seq == tcp->rcv_nxt || seg->seq == tcp->rcv_wup;
		state->caught |= act->convict;
		return;
	}
	if (state->level >= VSR_AUDIT_SIGNALS) {
		state->owes_ack |= seg->len || seg->fin;
		if (tcp->live)
			hide_own_ce(&c, seg, act);
		if (seg->renumbered)
			read_renumbered_ack(&c, seg, act);
		else
			read_ack(&c, seg, act);
		state->must_pass |= tcp->hole_due && state->level == VSR_AUDIT_FULL;
		if (tcp->hole_is_queued)
			serve_queued_hole(&c, seg, act);
	}
	if (checkable)
		act->timer_us = hole_timer_us(&c, seg->ack, 0);
	if (checkable && tcp->can_undo && !act->hide)
		limit_undos(&c, seg, act);
	if (checkable && !tcp->sack && !act->hide)
		limit_dupacks(&c, seg, act);
	state->idle &= !hole_gap(state);
}

void vsr_audit_close(struct vsr_audit *audit, const struct vsr_audit_env *env)
{
	const struct call c = begin(audit, env, NULL);
	const struct vsr_challenge *challenge;

	while (audit->challenges &&
	       (challenge = vsr_challenge_overdue(audit->challenges, c.state->last_ack, 0, true)))
		record(&c, challenge->acked ? VSR_CHALLENGE_MISSED : VSR_CHALLENGE_ABANDONED);
}

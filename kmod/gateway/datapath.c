// SPDX-License-Identifier: GPL-2.0
/* Probes the host, to learn whether its packets pass here, and where it stands. */
#include "core/audit.h"
#include "core/datapath.h"
#include "core/paths.h"
#include "core/peers.h"
#include "core/policy.h"
#include "gateway.h"
#include "skb/burst.h"
#include "skb/inject.h"

#define PROBE_INTERVAL (HZ / 5)
#define PROBE_PATIENCE (3 * HZ / 5)

/*
 * Any host answers an old byte with a bare ACK, which then passes here and gets a proof.
 * Without the byte, a peer could use up Linux's answers, or have the timestamp refused.
 */
static void probe(struct vsr_fwd_conn *conn, struct vsr_control_segment *control)
{
	const struct vsr_tcp_track *track = &conn->track;

	conn->flow.last_job = jiffies;
	*control = (struct vsr_control_segment){
		track->rcv_acked - 2, track->una, track->window, TCPHDR_ACK, true,
	};
}

static bool may_probe(const struct vsr_fwd_conn *conn)
{
	return !conn->flow.last_job || (u32)jiffies - conn->flow.last_job >= PROBE_INTERVAL;
}

/*
 * An honest peer's segments are dropped too, if the host's reach it by another route. Then
 * the host's answers to the probes do not pass here either, and no peer can arrange that.
 */
void vsr_probe_host(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt, struct vsr_control_segment *control)
{
	const struct vsr_tcp_track *track = &conn->track;
	struct vsr_flow *flow = &conn->flow;

	if (flow->session && vsr_tcp_track_timed_out(track))
		vsr_aim_answer(flow->session, pkt, track->una, track->next);
	if (!conn->probing)
		conn->probing_since = jiffies;
	conn->probing = true;
	if (!may_probe(conn))
		return;
	if (flow->last_job && (s32)(flow->last_job - conn->probing_since) >= PROBE_PATIENCE)
		vsr_route_is_asymmetric(conn, true);
	else
		probe(conn, control);
}

/* Once both directions pass, the host is asked where it stands. */
void vsr_watch_peer(struct vsr_fwd_conn *conn, struct vsr_packet *pkt, struct vsr_control_segment *control)
{
	if (!conn->flow.guarding || !conn->host_seen || !may_probe(conn))
		return;
	conn->track.una = pkt->ack;
	conn->track.window = vsr_packet_window(pkt);
	conn->probed = true;
	conn->host_seen = false;
	vsr_packet_read_options(pkt);
	probe(conn, control);
}

/* Only a bare ACK is sure to have the number of all that the host has sent. */
void vsr_watch_host(struct vsr_fwd_conn *conn, struct vsr_packet *pkt)
{
	struct vsr_tcp_track *track = &conn->track;
	u32 una = track->una;

	if (!conn->flow.guarding || !vsr_packet_checksum_ok(pkt))
		return;
	vsr_packet_read_options(pkt);
	if (pkt->opts.form || vsr_is_deferred(pkt->skb)) {
		conn->bypass = true;
		return;
	}
	track->rcv_acked = pkt->ack;
	conn->host_seen = true;
	if (!conn->probed || vsr_packet_end(pkt) != pkt->seq)
		return;
	if (pkt->seq - una > VSR_WINDOW_MAX)
		una = pkt->seq;
	track->syn.is_signed |= pkt->opts.is_signed;
	vsr_tcp_track_start(track, una, pkt->seq, pkt->ack);
	vsr_start_tracking(conn);
}

/*
 * The sender is answered as by a closed port, with the very number that it waits for. For
 * the other end that is an estimate; if it is wrong, that end says more, and is answered too.
 */
unsigned int vsr_reset(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt)
{
	struct vsr_control_segment reset = { .flags = TCPHDR_RST };
	bool first;

	spin_lock(&conn->flow.lock);
	first = !conn->reset;
	conn->reset = true;
	reset.seq = pkt->inbound && conn->tracking ? conn->track.rcv_nxt : pkt->seq;
	spin_unlock(&conn->flow.lock);

	if (first)
		vsr_inject_onward(pkt, &reset);
	reset.seq = pkt->ack;
	if (pkt->flags & TCPHDR_ACK)
		vsr_inject_reply(pkt, &reset);
	return NF_DROP;
}

static bool is_recovering(const struct vsr_fwd_conn *conn)
{
	return conn->recovery.flight && before(conn->track.una, conn->recovery.end);
}

void vsr_guard_retransmission(struct vsr_fwd_conn *conn, struct vsr_packet *pkt)
{
	const struct vsr_tcp_track *track = &conn->track;
	struct vsr_recovery *recovery = &conn->recovery;
	u32 segments = DIV_ROUND_UP(pkt->len, vsr_packet_segment_size(pkt));

	if (!after(pkt->seq + pkt->len, track->una))
		return;
	if (is_recovering(conn) && !recovery->undone) {
		/* A timeout begins the recovery anew, but not the reduction. */
		if (track->rtx_count && !after(pkt->seq, track->una))
			recovery->end = track->next;
		recovery->resent = min_t(u32, recovery->resent + segments, U16_MAX);
		return;
	}
	*recovery = (struct vsr_recovery){};
	/* A probe of the tail reduces no window. */
	if (after(pkt->seq, track->una))
		return;
	vsr_packet_read_options(pkt);
	recovery->una = track->una;
	recovery->end = track->next;
	recovery->tsval = pkt->opts.tsval;
	recovery->flight = track->pipe ?: min_t(u32, vsr_tcp_track_flight(track), U16_MAX);
	recovery->resent = segments;
	vsr_undo_retransmit(&conn->flow.undo, recovery->una, tcp_clock_us());
}

static bool echoes_original(const struct vsr_fwd_conn *conn, const struct vsr_packet *pkt)
{
	return vsr_options_have_echo(&pkt->opts) && is_recovering(conn) &&
	       before(pkt->opts.tsecr, conn->recovery.tsval);
}

static int guard_undo(struct vsr_fwd_conn *conn, struct vsr_packet *pkt)
{
	bool dsack = vsr_options_has_dsack(&pkt->opts, pkt->ack), echo;
	const struct vsr_tcp_track *track = &conn->track;
	struct vsr_recovery *recovery = &conn->recovery;
	struct vsr_flow *flow = &conn->flow;
	struct vsr_options *opts = &pkt->opts;

	if (flow->undo.timing && after(pkt->ack, recovery->una))
		vsr_undo_acked(&flow->undo, tcp_clock_us(),
			       min(track->min_rtt_us, flow->cap.rtt_us));
	echo = after(pkt->ack, track->una) && echoes_original(conn, pkt);
	if (!dsack && !echo)
		return 0;
	recovery->final |= vsr_undo_refuse(flow, recovery->una, recovery->resent, recovery->flight,
					  vsr_tcp_track_timed_out(track));
	recovery->undone |= echo && !recovery->final;
	if (!recovery->final || track->syn.is_signed)
		return 0;
	if (echo)
		opts->tsecr = recovery->tsval;
	return vsr_packet_remove_blocks(pkt, dsack);
}

static bool is_excess_duplicate(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt)
{
	const struct vsr_tcp_track *track = &conn->track;
	u32 earlier = is_recovering(conn) ? conn->recovery.flight : 0;

	if (conn->flow.mode < VSR_MODE_ENFORCE || !vsr_tcp_track_is_duplicate(track, pkt))
		return false;
	/* Not by the flight, which each duplicate ACK that is believed inflates. */
	return !vsr_dupack_is_plausible(&conn->flow.dupacks, tcp_clock_us(),
					   track->rtt_us / 4 * 3,
					   max_t(u32, track->pipe, TCP_FASTRETRANS_THRESH + 1),
					   earlier);
}

enum vsr_counter vsr_guard_ack(struct vsr_fwd_conn *conn, struct vsr_packet *pkt)
{
	if (conn->recovery.flight && guard_undo(conn, pkt))
		return VSR_C_DROP_NO_MEMORY;
	if (conn->track.syn.no_sack && is_excess_duplicate(conn, pkt))
		return VSR_C_DROP_DUPLICATE;
	return 0;
}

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
static void take_sample(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt)
{
	unsigned int len = min_t(u32, vsr_packet_segment_size(pkt), VSR_CHALLENGE_LEN_MAX);
	struct sk_buff *sample = alloc_skb(len, GFP_ATOMIC | __GFP_NOWARN);

	if (!sample ||
	    skb_copy_bits(pkt->skb, pkt->tcp_offset + pkt->header_len, skb_put(sample, len), len)) {
		kfree_skb(sample);
		return;
	}
	*sample_seq(sample) = pkt->seq;
	conn->sample = sample;
}

static bool wants_sample(const struct vsr_fwd_conn *conn, const struct vsr_packet *pkt)
{
	const struct vsr_flow *flow = &conn->flow;

	return flow->audit.countdown < SAMPLE_LEAD * conn->track.size && !conn->sample &&
	       pkt->len >= conn->track.size && flow->auditing && !flow->audit.unchallengeable;
}

static int test(struct vsr_fwd_conn *conn, struct vsr_packet *pkt, struct departure *out,
		bool own)
{
	struct vsr_order *order = &out->plan.order;
	struct vsr_flow *flow = &conn->flow;
	bool open = vsr_hole_is_open(&flow->audit.hole);
	struct vsr_data oldest = { .skb = conn->sample };
	struct vsr_sending sending;

	if (oldest.skb) {
		oldest.range.start = *sample_seq(conn->sample);
		oldest.range.end = oldest.range.start + oldest.skb->len;
	}
	vsr_tcp_track_sending(&conn->track, pkt, &sending);
	vsr_audit_send(flow, pkt, &sending, &oldest, order);

	if (order->action == VSR_WITHHOLD) {
		vsr_rtx_queue_keep(conn, pkt, true);
	} else if (unlikely(vsr_rtx_queue_has_hole(conn)) && !own) {
		if (open && !vsr_hole_is_open(&flow->audit.hole))
			vsr_rtx_queue_release(conn);
		else
			vsr_rtx_queue_keep(conn, pkt, false);
	}
	if (order->action == VSR_CHALLENGE)
		swap(out->sample, conn->sample);
	else if (order->action == VSR_SEND && wants_sample(conn, pkt))
		take_sample(conn, pkt);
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

static void prove(struct vsr_fwd_conn *conn, struct vsr_packet *pkt, struct departure *out,
		  bool is_rtx)
{
	struct vsr_session *session = conn->flow.session;
	struct vsr_plan *plan = &out->plan;

	vsr_plan_proof(&conn->flow, pkt, plan);
	if (vsr_tcp_track_timed_out(&conn->track) && pkt->seq == conn->track.una &&
	    vsr_packet_end(pkt) != pkt->seq)
		vsr_plan_plain_copy(session, pkt, plan);
	if (!pkt->len) {
		vsr_plan_aim(session, pkt, conn->track.una, plan);
		return;
	}
	out->mtu = vsr_fwd_size_limits(conn, pkt, is_rtx, &plan->limits);
	/* See ecn_of_ack(). */
	plan->ack_ecn = pkt->accurate_ecn || !conn->track.syn.ecn_testable ?
			vsr_packet_ecn(pkt) : INET_ECN_NOT_ECT;
	if (plan->ack_ecn == INET_ECN_CE)
		plan->ack_ecn = INET_ECN_ECT_0;
	if (prepare_for_tags(pkt, &plan->limits))
		plan->action = VSR_PLAN_NO_MEMORY;
	else
		vsr_plan_tags(&conn->flow, pkt, is_rtx, plan);
}

static void dry_run(struct vsr_fwd_conn *conn, unsigned int len)
{
	const struct vsr_tcp_track *track = &conn->track;
	struct vsr_flow *flow = &conn->flow;
	u32 rtt_us = max(min(track->rtt_us, track->min_rtt_us), flow->cap.rtt_us);
	u32 window = max(conn->window, VSR_CAP_MIN_SEGMENTS * track->size);
	u32 delay_ms = vsr_cap_dry_run(&flow->cap, tcp_clock_ns(), window, rtt_us, len);

	if (delay_ms)
		vsr_impact_delay(flow, delay_ms);
}

/* For the host's segment, or for the gateway's @own repair. */
static __always_inline void make_plan(struct vsr_fwd_conn *conn, struct vsr_packet *pkt,
				      struct departure *out, bool own)
{
	bool is_rtx = pkt->len && before(pkt->seq, conn->track.next);
	struct vsr_flow *flow = &conn->flow;
	struct vsr_plan *plan = &out->plan;

	pkt->accurate_ecn = conn->track.syn.accurate_ecn;
	skb_set_transport_header(pkt->skb, pkt->tcp_offset);
	if (flow->testing && test(conn, pkt, out, own)) {
		plan->action = VSR_PLAN_NO_MEMORY;
		return;
	}
	if (plan->order.action != VSR_SEND)
		plan->action = VSR_PLAN_AUDIT;
	if (!own) {
		if (is_rtx)
			vsr_guard_retransmission(conn, pkt);
		vsr_tcp_track_send(&conn->track, pkt);
		if (unlikely(flow->mode == VSR_MODE_MONITOR) && conn->window && !flow->action)
			dry_run(conn, pkt->len);
	}
	if (flow->session)
		prove(conn, pkt, out, is_rtx);
}

/* Returns whether @pkt may pass. The session may end here. */
static bool check_session(struct vsr_fwd_conn *conn, struct vsr_packet *pkt)
{
	struct vsr_flow *flow = &conn->flow;

	vsr_packet_read_options(pkt);
	/* It acknowledges what never passed here, and so can never be proven. */
	if (after(pkt->ack, conn->track.rcv_high)) {
		vsr_route_is_asymmetric(conn, true);
	} else if (pkt->opts.form || vsr_is_deferred(pkt->skb) || !vsr_can_carry_option(pkt)) {
		vsr_fall_back(flow, VSR_CAUSE_UNSUPPORTED);
		vsr_fwd_apply_policy(conn);
	} else if (pkt->flags & TCPHDR_FIN && conn->peer_fin) {
		/* See closes_too_soon(). */
		return vsr_receiver_can_prove(&flow->session->receiver, pkt->ack);
	}
	return true;
}

/* The host may have repaired a hole by another route, and a claim of it would be true. */
static bool took_detour(const struct vsr_fwd_conn *conn, const struct vsr_packet *pkt)
{
	return after(pkt->seq, conn->track.next) &&
	       (u32)jiffies - conn->track.host_seen_at > DETOUR &&
	       vsr_hole_is_open(&conn->flow.audit.hole);
}

/* A guest of this machine can label its packets as it likes. */
static bool is_sound(const struct vsr_packet *pkt)
{
	return vsr_packet_checksum_ok(pkt) && (!skb_is_gso(pkt->skb) || skb_is_gso_tcp(pkt->skb));
}

/* Returns a cause to drop the segment, or 0. */
static enum vsr_counter admit(struct vsr_fwd_conn *conn, struct vsr_packet *pkt,
			      struct departure *out)
{
	struct vsr_flow *flow = &conn->flow;

	flow->active = true;
	conn->probing = false;
	conn->bytes_sent += pkt->len;
	if (unlikely(pkt->flags & (TCPHDR_FIN | TCPHDR_RST) || conn->reset)) {
		conn->host_fin |= pkt->flags & TCPHDR_FIN;
		/* The peer's reset may have been one that the host does not accept. */
		conn->reset = pkt->flags & TCPHDR_RST || (flow->reset_pending && conn->reset);
	}
	if (!vsr_fwd_prepare(conn, pkt))
		return 0;
	if (unlikely(flow->reset_pending))
		return VSR_C_DROP_RESET;

	if (conn->tracking) {
		if (!is_sound(pkt))
			return VSR_C_DROP_CHECKSUM;
		if (vsr_tcp_track_is_bypassed(&conn->track, pkt) || took_detour(conn, pkt))
			vsr_route_is_asymmetric(conn, conn->track.syn.known);
		else if (flow->session && !check_session(conn, pkt))
			out->plan.action = VSR_PLAN_LATER;
	}
	if (!conn->tracking)
		vsr_watch_host(conn, pkt);
	else if (out->plan.action == VSR_PLAN_PASS)
		make_plan(conn, pkt, out, false);
	return 0;
}

static unsigned int depart(struct vsr_net *vn, struct vsr_packet *pkt, struct departure *out)
{
	unsigned int verdict;

	if (out->plan.action == VSR_PLAN_PASS)
		return NF_ACCEPT;
	if (out->mtu)
		vsr_send_too_big(pkt, out->mtu);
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

unsigned int vsr_outbound(struct vsr_fwd_conn *conn, struct vsr_packet *pkt)
{
	struct vsr_flow *flow = &conn->flow;
	enum vsr_counter drop;
	struct departure out;

	init_departure(&out);
	spin_lock(&flow->lock);
	drop = admit(conn, pkt, &out);
	spin_unlock(&flow->lock);
	if (likely(!drop))
		return depart(flow->vn, pkt, &out);
	vsr_count_drop(flow->vn, drop);
	return drop == VSR_C_DROP_RESET ? vsr_reset(conn, pkt) : NF_DROP;
}

void vsr_outbound_repair(struct vsr_fwd_conn *conn, struct sk_buff_head *rtx_count)
{
	struct vsr_flow *flow = &conn->flow;
	struct nf_hook_state state;
	struct departure out;
	struct vsr_packet pkt;
	struct sk_buff *skb;

	while ((skb = __skb_dequeue(rtx_count))) {
		if (!vsr_packet_reattach(&pkt, &state, flow->vn->net, skb)) {
			kfree_skb(skb);
			continue;
		}
		init_departure(&out);
		vsr_packet_read_options(&pkt);
		spin_lock(&flow->lock);
		if (conn->tracking)
			make_plan(conn, &pkt, &out, true);
		spin_unlock(&flow->lock);
		vsr_inject_verdict(&pkt, depart(flow->vn, &pkt, &out));
	}
}

/* Both must pass, so that the hole takes a small part of the time. */
#define FLAWLESS_BYTES (6 * SZ_1M)
#define FLAWLESS_ROUND_TRIPS 100

struct arrival {
	struct sk_buff_head rtx_count;
	struct vsr_control_segment control;		/* for the host, if it has flags */
	bool hidden;			/* it is dropped, but through no fault */
};

static enum vsr_counter verify(struct vsr_fwd_conn *conn, struct vsr_packet *pkt)
{
	struct vsr_flow *flow = &conn->flow;
	struct vsr_window window;
	enum vsr_counter drop;

	/* The peer has had segments without tags by another route, and has fallen back. */
	if (!pkt->opts.form && after(pkt->ack, vsr_sender_next_seq(&flow->session->sender)) &&
	    !after(pkt->ack, conn->track.next)) {
		vsr_fall_back(flow, VSR_CAUSE_NO_OPTION);
		return 0;
	}
	if (pkt->len)
		WRITE_ONCE(flow->ifindex, pkt->state->in->ifindex);
	vsr_tcp_track_window(&conn->track, &pkt->opts, &window);
	drop = vsr_verify(flow, pkt, &window);
	if (!drop && skb_is_gso(pkt->skb) && vsr_erase_gro_count(pkt))
		return VSR_C_DROP_NO_MEMORY;
	return drop;
}

/* Returns whether the host must not see what @pkt says of the hole. */
static bool repair(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt, enum vsr_rtx_request what,
		   struct arrival *in)
{
	struct vsr_audit *audit = &conn->flow.audit;
	bool trusted = !vsr_reputation_distrusts_dupacks(&audit->reputation);
	struct vsr_hole *hole = &audit->hole;
	u32 rtt_us = max(conn->track.rtt_us, conn->flow.cap.rtt_us);

	if (vsr_hole_is_open(hole) && hole->reported) {
		/*
		 * A liar could report each gap and then hide it, at no cost, or pass the test of
		 * its undos by the repair's timestamp. Then the hole is left as a real loss.
		 */
		if (!trusted ||
		    (conn->flow.undo.test_due && vsr_rtx_queue_is_undated(conn->queue))) {
			vsr_rtx_queue_release(conn);
			return false;
		}
		if (hole->state == VSR_HOLE_OPEN)
			what = VSR_RTX_FIRST;
		hole->state = VSR_HOLE_RTX_REQUESTED;
	}
	/* With SACK, the host's own probe draws the report soon enough. */
	if (conn->track.syn.no_sack && trusted && vsr_hole_is_reached(hole, pkt->ack))
		vsr_rtx_queue_repair_in(conn, vsr_hole_timeout_us(rtt_us, get_random_u32()));
	vsr_rtx_queue_repair(conn, what, pkt->ack, &in->rtx_count);
	return vsr_rtx_queue_has_hole(conn) && pkt->ack == hole->range.start;
}

/*
 * A liar that overloads its path a little can be lucky with its challenges for long. Here a
 * hole costs only a round trip, so a peer that reports no gap at all gets one now and then.
 */
static void doubt_flawless(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt)
{
	struct vsr_flow *flow = &conn->flow;
	u32 rtt_us;

	if (!pkt->opts.num_sacks) {
		if (likely(conn->track.una - conn->flawless_from < FLAWLESS_BYTES))
			return;
		rtt_us = min(conn->track.min_rtt_us, conn->track.rtt_us);
		if ((u32)jiffies - conn->flawless_since <
		    max(usecs_to_jiffies(rtt_us * FLAWLESS_ROUND_TRIPS), 1UL * HZ))
			return;
		flow->audit.must_pass |= flow->auditing;
	}
	conn->flawless_from = conn->track.una;
	conn->flawless_since = jiffies;
}

static enum vsr_counter test_inbound(struct vsr_fwd_conn *conn, struct vsr_packet *pkt,
			     struct arrival *in)
{
	struct vsr_flow *flow = &conn->flow;
	struct vsr_sending sending;
	struct vsr_window window;
	enum vsr_rtx_request what;

	if (vsr_hole_is_open(&flow->audit.hole)) {
		vsr_tcp_track_window(&conn->track, &pkt->opts, &window);
		if (vsr_audit_catch(flow, pkt, &window))
			return flow->mode >= VSR_MODE_ENFORCE ? VSR_C_DROP_WITHHELD : 0;
	}
	vsr_tcp_track_sending(&conn->track, NULL, &sending);
	if (vsr_ecn_is_running(&flow->ecn_test) || flow->ecn_test.own_bytes) {
		vsr_tcp_track_window(&conn->track, &pkt->opts, &window);
		if (vsr_ecn_receive(flow, pkt, &sending, &window))
			return VSR_C_DROP_NO_MEMORY;
	}
	what = vsr_audit_receive(flow, pkt, &sending);
	doubt_flawless(conn, pkt);
	if (likely(!vsr_rtx_queue_has_hole(conn)) || !repair(conn, pkt, what, in))
		return 0;
	in->hidden = pkt->ack == conn->track.una && vsr_packet_end(pkt) == pkt->seq;
	if (in->hidden || !pkt->opts.num_sacks)
		return 0;
	return vsr_packet_remove_blocks(pkt, pkt->opts.num_sacks) ? VSR_C_DROP_NO_MEMORY : 0;
}

static enum vsr_counter judge(struct vsr_fwd_conn *conn, struct vsr_packet *pkt,
			      struct arrival *in)
{
	struct vsr_tcp_track *track = &conn->track;
	struct vsr_flow *flow = &conn->flow;
	enum vsr_counter drop = 0;

	if (flow->session) {
		drop = verify(conn, pkt);
		/* The legacy limits take hold before the host sees what called for them. */
		if (!flow->session)
			vsr_fwd_apply_policy(conn);
		if (drop || flow->reset_pending || !conn->tracking)
			return drop;
	}
	/* The host may have sent that much, but the peer cannot have had it from here. */
	if (unlikely(after(pkt->ack, track->next))) {
		if (flow->mode >= VSR_MODE_ENFORCE)
			return VSR_C_DROP_CLAIM;
		vsr_probe_host(conn, pkt, &in->control);
		return 0;
	}
	if (unlikely(pkt->len) && vsr_tcp_track_is_overrun(track, pkt))
		vsr_probe_host(conn, pkt, &in->control);
	if (flow->testing)
		drop = test_inbound(conn, pkt, in);
	if (drop || in->hidden || !conn->tracking)
		return drop;
	drop = vsr_guard_ack(conn, pkt);
	if (drop)
		return drop;
	vsr_tcp_track_receive(track, pkt);
	return vsr_throttle(conn, pkt) ? VSR_C_DROP_NO_MEMORY : 0;
}

static void note_reset(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt,
		       struct arrival *in)
{
	const struct vsr_tcp_track *track = &conn->track;
	struct vsr_flow *flow = &conn->flow;

	if (flow->reset_pending || !vsr_packet_checksum_ok(pkt) ||
	    (conn->tracking &&
	     (pkt->seq != track->rcv_nxt || vsr_tcp_track_is_overrun(track, pkt))))
		return;
	/* If the host ignored it, the connection would be adopted later, and spared. */
	if (flow->mode == VSR_MODE_REQUIRE && conn->tracking && !conn->reset)
		in->control = (struct vsr_control_segment){ .seq = pkt->seq, .flags = TCPHDR_RST };
	conn->reset = true;
	if (!flow->session && !conn->peer_sent)
		vsr_destination_resume(flow->vn, &flow->tuple);
	/* A liar may leave before its answers are due, and come back as a new connection. */
	vsr_flow_close_audit(flow);
}

/* Returns a cause to drop the segment, or 0. */
static enum vsr_counter admit_inbound(struct vsr_fwd_conn *conn, struct vsr_packet *pkt,
			      struct arrival *in)
{
	struct vsr_flow *flow = &conn->flow;
	u32 earned = flow->audit.earned, answers = flow->answers;
	enum vsr_counter drop;

	flow->active = true;
	conn->peer_fin |= pkt->flags & TCPHDR_FIN;
	conn->peer_sent |= pkt->len;
	if (unlikely(pkt->flags & TCPHDR_RST))
		note_reset(conn, pkt, in);
	if (!vsr_fwd_prepare(conn, pkt))
		return 0;
	if (unlikely(flow->reset_pending))
		return VSR_C_DROP_RESET;
	if (!conn->tracking) {
		vsr_watch_peer(conn, pkt, &in->control);
		return 0;
	}
	if (!vsr_packet_checksum_ok(pkt))
		return VSR_C_DROP_CHECKSUM;

	conn->track.peer_seen_at = jiffies;
	pkt->accurate_ecn = conn->track.syn.accurate_ecn;
	vsr_packet_read_options(pkt);
	drop = judge(conn, pkt, in);
	if (flow->reset_pending)
		return drop ?: VSR_C_DROP_RESET;
	if (earned != flow->audit.earned || answers != flow->answers || flow->action)
		vsr_fwd_apply_policy(conn);
	if (drop && drop != VSR_C_DROP_DUPLICATE && conn->tracking)
		vsr_probe_host(conn, pkt, &in->control);
	return drop;
}

unsigned int vsr_inbound(struct vsr_fwd_conn *conn, struct vsr_packet *pkt)
{
	struct vsr_flow *flow = &conn->flow;
	enum vsr_counter drop;
	struct arrival in;
	bool reset_pending;

	__skb_queue_head_init(&in.rtx_count);
	in.control.flags = 0;
	in.hidden = false;
	spin_lock(&flow->lock);
	drop = admit_inbound(conn, pkt, &in);
	reset_pending = flow->reset_pending;
	spin_unlock(&flow->lock);

	if (unlikely(!skb_queue_empty(&in.rtx_count)))
		vsr_outbound_repair(conn, &in.rtx_count);
	if (unlikely(in.control.flags))
		vsr_inject_onward(pkt, &in.control);
	if (likely(!drop))
		return in.hidden ? NF_DROP : NF_ACCEPT;
	vsr_count_drop(flow->vn, drop);
	return reset_pending ? vsr_reset(conn, pkt) : NF_DROP;
}

void vsr_inbound_update(struct vsr_fwd_conn *conn, struct sk_buff *update)
{
	struct vsr_flow *flow = &conn->flow;
	struct nf_hook_state state;
	struct vsr_packet pkt;
	bool pass;

	if (!vsr_packet_reattach(&pkt, &state, flow->vn->net, update)) {
		kfree_skb(update);
		return;
	}
	pkt.inbound = true;
	vsr_packet_read_options(&pkt);
	spin_lock(&flow->lock);
	pkt.accurate_ecn = conn->track.syn.accurate_ecn;
	/* A later ACK may have passed since it was taken from the custody. */
	pass = !flow->reset_pending && pkt.ack == conn->track.una && !vsr_throttle(conn, &pkt);
	spin_unlock(&flow->lock);
	vsr_inject_verdict(&pkt, pass ? NF_ACCEPT : NF_DROP);
}

// SPDX-License-Identifier: GPL-2.0
/* A model of a TCP sender, Reno-like or rate-based, with the audit on its host or on a gateway. */
#include <string.h>

#include "sim.h"

#define SEND_BUFFER	(4 * MIB)
#define BURST_MAX	(64 * KIB)
#define RTO_MIN		(200 * MSEC)
#define TIMEOUTS_MAX	8
#define DUPACK_THRESHOLD 3
#define BASE_RTT_MAX	(40 * MSEC)
#define RATE_ROUNDS	8

enum { SACKED = 1, LOST = 2, RESENT = 4, EVER_RESENT = 8 };
enum ca_state { CA_OPEN, CA_RECOVERY, CA_LOSS };

struct segment {
	u64 sent;
	u8 flags;
};

/* Positions are numbers of segments. */
static struct conn {
	struct peer peer;
	u32 id;
	u32 snd_una;		/* a sequence number, which a challenge can put within a segment */
	u32 una, next, end;
	u32 edge;		/* of the window that a gateway has passed on */
	u32 sacked, lost, resent, dupacks, total_retrans;
	u32 high_sacked, high_lost, next_rtx, recover;
	u32 timeouts;
	double cwnd, ssthresh, prior_cwnd;
	u64 srtt, min_rtt, base_rtt, rto_at, send_at, paid_until;
	u64 newest_delivered, racked;

	/* Rate-based only. Rates are in segments for each second. */
	double rate[RATE_ROUNDS], full_rate;
	u64 round_start;
	u32 rounds, flat_rounds, delivered;

	enum ca_state state;
	bool only_hole;		/* the recovery is for a hole alone, and keeps cwnd */
	bool cwnd_limited, hole_is_queued, send_armed, rto_armed;
	struct segment segment[MAX_FLIGHT];
} conns[MAX_PARALLEL];

static double sent_at_first_lie;

static struct conn *find(const struct event *event)
{
	struct conn *conn = &conns[slot_of(event->conn)];

	return conn->id == event->conn ? conn : NULL;
}

static struct segment *segment(struct conn *conn, u32 number)
{
	return &conn->segment[number % MAX_FLIGHT];
}

/* The segment that @seq lies in. It may be before SND.UNA. */
static s64 number_of(const struct conn *conn, u32 seq)
{
	s32 offset = seq - seq_of(conn->una);

	return offset < 0 ? -1 : (s64)conn->una + offset / sim.is.mss;
}

static u32 in_flight(const struct conn *conn)
{
	u32 out = conn->next - conn->una + conn->resent;

	return out - min(out, conn->sacked + conn->dupacks + conn->lost);
}

static struct vsr_tcp_state read_state(const struct conn *conn)
{
	return (struct vsr_tcp_state){
		.snd_una = conn->snd_una,
		.snd_nxt = seq_of(conn->next),
		.write_seq = seq_of(conn->next) + min_t(u64, SEND_BUFFER,
						       (u64)(conn->end - conn->next) * sim.is.mss),
		.mss = sim.is.mss,
		.srtt_us = conn->srtt / USEC,
		.min_rtt_us = conn->min_rtt / USEC,
		.base_rtt_us = conn->base_rtt / USEC,
		.total_retrans = conn->total_retrans,
		.sack = sim.is.sack,
		.ca_open = conn->state == CA_OPEN && !conn->sacked && !conn->dupacks,
		.rtx_pending = conn->lost > conn->resent,
		.timed_out = conn->timeouts,
		.live = true,
		.in_recovery = conn->state != CA_OPEN,
		.in_loss = conn->state == CA_LOSS,
		.prior_cwnd = conn->prior_cwnd,
		.cwnd = conn->cwnd,
		.rcv_wnd = 64 * KIB,
		.is_gateway = sim.is.gateway,
		.hole_is_queued = conn->hole_is_queued,
	};
}

static void put_on_wire(struct conn *conn, u32 seq, u32 len)
{
	if (!sim.result.false_acks)
		sent_at_first_lie = sim.result.sent;
	sim.result.sent += len + HEADERS;
	send_down((struct event){ .conn = conn->id, .seq = seq, .len = len }, client_on_data);
}

static void end(struct conn *conn)
{
	vsr_audit_close(&conn->peer.audit, &sim_env);
	conn->id = 0;
}

/* The RST is never lost, so that a liar can come back at once. */
static void abort_conn(struct conn *conn)
{
	schedule((struct event){ .conn = conn->id }, round_trip() / 2, client_on_reset);
	end(conn);
}

static void convict(struct conn *conn)
{
	if (!sim.result.convictions++)
		sim.result.sent_until_caught = sim.result.sent - sent_at_first_lie;
	site_convict(&conn->peer);
	abort_conn(conn);
}

static void send_delayed(const struct event *event)
{
	struct conn *conn = find(event);

	if (conn)
		put_on_wire(conn, event->seq, event->len);
}

static void on_hole_timer(const struct event *timer);

static void arm_hole_timer(const struct conn *conn, u32 wait_us)
{
	struct event timer = {
		.conn = conn->id, .seq = vsr_audit_hole(&conn->peer.audit)->range.start,
	};

	if (wait_us)
		schedule(timer, wait_us * USEC, on_hole_timer);
}

/* Passes @count segments through the audit. Returns false if it refuses them. */
static bool transmit(struct conn *conn, u32 first, u32 count)
{
	static const u8 no_options[1];
	struct vsr_audit_burst burst = {
		.range = { seq_of(first), seq_of(first + count) },
		.wire = count * (sim.is.mss + HEADERS),
		.size = sim.is.mss,
		.options = no_options,
		.can_stall = !sim.is.gateway,
		.convicted = sim.audited && site_is_newly_convicted(&conn->peer),
	};
	struct vsr_audit *audit = &conn->peer.audit;
	struct vsr_tcp_state tcp = read_state(conn);
	struct vsr_send_actions act = {};

	if (sim.audited &&
	    (burst.convicted ||
	     !vsr_audit_send_fast(audit, burst.range.start, count * sim.is.mss, burst.wire)))
		vsr_audit_send(audit, &sim_env, &tcp, &burst, &act);
	if (act.action == VSR_STALL)
		return false;
	conn->hole_is_queued |= act.action == VSR_WITHHOLD && sim.is.gateway;
	arm_hole_timer(conn, act.timer_us);
	for (u32 seq = burst.range.start; seq != burst.range.end; seq += sim.is.mss) {
		bool chosen = act.action != VSR_SEND && seq == act.range.start;
		struct event later = { .conn = conn->id, .seq = seq, .len = sim.is.mss };

		if (chosen && act.action == VSR_CHALLENGE && !act.follows) {
			put_on_wire(conn, act.keepalive, 1);
			put_on_wire(conn, seq, act.range.end - seq);
			put_on_wire(conn, act.keepalive, 1);
		}
		if (chosen && act.delay_us)
			schedule(later, act.delay_us * USEC, send_delayed);
		else if (!chosen || act.action != VSR_WITHHOLD)
			put_on_wire(conn, seq, sim.is.mss);
		if (chosen && act.follows)
			put_on_wire(conn, seq, act.range.end - seq);
	}
	return true;
}

static void mark_lost(struct conn *conn, u32 number)
{
	struct segment *seg = segment(conn, number);

	if (seg->flags & SACKED || (seg->flags & (LOST | RESENT)) == LOST)
		return;
	conn->lost += !(seg->flags & LOST);
	conn->resent -= !!(seg->flags & RESENT);
	seg->flags = (seg->flags & EVER_RESENT) | LOST;
	conn->next_rtx = min(conn->next_rtx, number);
}

static void reduce(struct conn *conn)
{
	conn->only_hole = false;
	if (sim.is.rate_based)
		return;
	conn->ssthresh = max(conn->prior_cwnd * 0.7, 2);
	conn->cwnd = min(conn->cwnd, conn->ssthresh);
}

static void enter(struct conn *conn, enum ca_state state)
{
	if (conn->state == CA_OPEN) {
		conn->prior_cwnd = conn->cwnd;
		conn->only_hole = true;
	}
	conn->state = state;
	conn->recover = conn->next;
}

static double max_rate(const struct conn *conn)
{
	double rate = FIRST_WINDOW * (double)SEC / round_trip();

	for (int i = 0; i < RATE_ROUNDS && conn->rounds; i++)
		rate = i ? max(rate, conn->rate[i]) : max(conn->rate[0], 1);
	return rate;
}

/* In segments for each second. */
static double pacing_rate(const struct conn *conn)
{
	if (!sim.is.rate_based)
		return 2 * conn->cwnd * SEC / conn->srtt;
	if (conn->flat_rounds < 3)
		return 2.89 * max_rate(conn);
	return max_rate(conn) * (conn->rounds % 8 == 0 ? 1.25 : conn->rounds % 8 == 1 ? 0.75 : 1);
}

static u32 cap(const struct conn *conn)
{
	if (!sim.audited)
		return MAX_FLIGHT;
	return max(vsr_audit_status(&conn->peer.audit).earned / sim.is.mss, 2U);
}

/* Reno is not paced, unless it runs a round trip ahead of the cap's rate. */
static void note_sent(struct conn *conn, u32 count)
{
	conn->paid_until = max(conn->paid_until, sim.now) + count * conn->base_rtt / cap(conn);
	conn->send_at = sim.is.rate_based ? sim.now + (u64)(count * SEC / pacing_rate(conn)) : 0;
	if (sim.audited && conn->paid_until > conn->base_rtt)
		conn->send_at = max(conn->send_at, conn->paid_until - conn->base_rtt);
}

static void retransmit_next(struct conn *conn)
{
	struct segment *seg;

	conn->next_rtx = max(conn->next_rtx, conn->una);
	while ((segment(conn, conn->next_rtx)->flags & (LOST | RESENT)) != LOST)
		conn->next_rtx++;
	if (conn->only_hole && (sim.is.gateway || seq_of(conn->next_rtx) !=
					 vsr_audit_hole(&conn->peer.audit)->range.start))
		reduce(conn);
	transmit(conn, conn->next_rtx, 1);
	conn->hole_is_queued &= vsr_hole_is_open(vsr_audit_hole(&conn->peer.audit));
	seg = segment(conn, conn->next_rtx);
	seg->flags |= RESENT | EVER_RESENT;
	seg->sent = sim.now;
	conn->resent++;
	conn->total_retrans++;
	note_sent(conn, 1);
}

static bool send_new_data(struct conn *conn, u32 room)
{
	u32 window = min(min(sim.is.window, SEND_BUFFER) / sim.is.mss, MAX_FLIGHT - 1);
	u32 limit = min(min(conn->una + max(window, 3U), conn->end), conn->edge);
	u32 count = clamp(pacing_rate(conn) / 1000, 2, clamp(BURST_MAX / sim.is.mss, 1, 44));

	count = min(min(count, room), limit - min(limit, conn->next));
	if (!count || !transmit(conn, conn->next, count))
		return false;
	for (u32 i = 0; i < count; i++)
		*segment(conn, conn->next++) = (struct segment){ .sent = sim.now };
	note_sent(conn, count);
	return true;
}

static void on_timeout(const struct event *timer);
static void on_pacing_timer(const struct event *timer);

static void restart_rto(struct conn *conn)
{
	conn->rto_at = sim.now + ((conn->srtt + max(conn->srtt / 2, RTO_MIN)) << conn->timeouts);
}

static void send_more(struct conn *conn)
{
	struct event timer = { .conn = conn->id };

	if (conn->una == conn->next)
		restart_rto(conn);
	if (!sim.is.gateway)
		conn->cwnd = min(conn->cwnd, cap(conn));
	conn->cwnd_limited = true;
	while (in_flight(conn) < (u32)conn->cwnd && conn->cwnd_limited) {
		if (sim.now < conn->send_at) {
			if (!conn->send_armed)
				schedule(timer, conn->send_at - sim.now, on_pacing_timer);
			conn->send_armed = true;
			break;
		}
		if (conn->lost > conn->resent)
			retransmit_next(conn);
		else
			conn->cwnd_limited = send_new_data(conn, (u32)conn->cwnd - in_flight(conn));
	}
	if (!conn->rto_armed && conn->una != conn->next)
		schedule(timer, conn->rto_at - min(conn->rto_at, sim.now), on_timeout);
	conn->rto_armed |= conn->una != conn->next;
}

static void on_pacing_timer(const struct event *timer)
{
	struct conn *conn = find(timer);

	if (!conn)
		return;
	conn->send_armed = false;
	send_more(conn);
}

static void time_out(struct conn *conn)
{
	bool reneged = segment(conn, conn->una)->flags & SACKED;

	enter(conn, CA_LOSS);
	if (!conn->timeouts++)
		reduce(conn);
	conn->cwnd = 1;
	conn->dupacks = 0;
	conn->sacked *= !reneged;
	for (u32 number = conn->una; number < conn->next; number++) {
		if (reneged)
			segment(conn, number)->flags &= ~SACKED;
		mark_lost(conn, number);
	}
	restart_rto(conn);
}

static void on_timeout(const struct event *timer)
{
	struct conn *conn = find(timer);

	if (!conn)
		return;
	conn->rto_armed = false;
	if (sim.now >= conn->rto_at && conn->una != conn->next)
		time_out(conn);
	if (conn->timeouts > TIMEOUTS_MAX)
		abort_conn(conn);
	else
		send_more(conn);
}

/* A host has TCP do it, and keeps cwnd. A gateway sends its own copies. */
static void retransmit_hole(struct conn *conn, enum vsr_rtx_request request)
{
	s64 hole = number_of(conn, vsr_audit_hole(&conn->peer.audit)->range.start);
	u32 first = request == VSR_RTX_ALL || hole < 0 ? conn->una : hole;
	u32 last = min(request == VSR_RTX_ALL ? conn->next : first + 1, conn->next);

	if (sim.is.gateway) {
		for (u32 number = first; number < last && conn->hole_is_queued; number++)
			transmit(conn, number, 1);
		return;
	}
	enter(conn, CA_LOSS);
	conn->only_hole = false;
	for (u32 number = first; number < last; number++)
		mark_lost(conn, number);
	conn->dupacks = min(conn->dupacks, conn->next - conn->una - conn->lost);
	conn->cwnd = max(conn->cwnd, in_flight(conn) + 1);
}

static void on_hole_timer(const struct event *timer)
{
	struct conn *conn = find(timer);
	enum vsr_rtx_request request;

	request = conn ? vsr_audit_timer(&conn->peer.audit, timer->seq) : VSR_RTX_NONE;
	if (!request)
		return;
	retransmit_hole(conn, request);
	send_more(conn);
}

/* Takes a segment that the peer has ACKed or SACKed out of the counts. Returns 1 if it was in. */
static u32 deliver(struct conn *conn, u32 number)
{
	struct segment *seg = segment(conn, number);
	u64 rtt = max(sim.now - seg->sent, USEC);

	if (seg->flags & SACKED)
		return 0;
	if (!(seg->flags & EVER_RESENT) && (sim.is.sack || conn->state == CA_OPEN)) {
		conn->srtt += ((s64)rtt - (s64)conn->srtt) / 8;
		conn->min_rtt = min(conn->min_rtt, rtt);
	}
	conn->newest_delivered = max(conn->newest_delivered, seg->sent);
	conn->lost -= !!(seg->flags & LOST);
	conn->resent -= !!(seg->flags & RESENT);
	conn->sacked++;
	seg->flags = SACKED;
	return 1;
}

static u32 read_block(struct conn *conn, struct vsr_seq_range block)
{
	s64 first = number_of(conn, block.start + sim.is.mss - 1);
	s64 last = number_of(conn, block.end);
	u32 count = 0;

	if (first < 0 || last > conn->next || first >= last)
		return 0;
	conn->high_sacked = max_t(u32, conn->high_sacked, last);
	/* A block grows at its ends, so its middle has been read before. */
	while (first < last && deliver(conn, first++))
		count++;
	while (first < last && deliver(conn, --last))
		count++;
	return count;
}

/* As RACK does: those that later packets have overtaken. A few looks in a round trip are enough. */
static void detect_lost_retransmissions(struct conn *conn)
{
	if (!conn->resent || sim.now - conn->racked < conn->srtt / 4)
		return;
	conn->racked = sim.now;
	for (u32 number = conn->una; number < conn->high_sacked; number++)
		if (segment(conn, number)->flags & RESENT &&
		    segment(conn, number)->sent < conn->newest_delivered)
			mark_lost(conn, number);
}

static void detect_loss(struct conn *conn, bool advanced)
{
	struct segment *head = segment(conn, conn->una);
	u32 lost = conn->lost;

	if (conn->sacked >= DUPACK_THRESHOLD || (conn->sacked && conn->state != CA_OPEN)) {
		conn->high_lost = max(conn->high_lost, conn->una);
		for (; conn->high_lost < conn->high_sacked; conn->high_lost++)
			if (!(segment(conn, conn->high_lost)->flags & LOST))
				mark_lost(conn, conn->high_lost);
		detect_lost_retransmissions(conn);
	} else if (!sim.is.sack && !(head->flags & LOST) && conn->una != conn->next &&
		   (conn->state == CA_OPEN ? conn->dupacks >= DUPACK_THRESHOLD :
					     advanced && conn->state == CA_RECOVERY)) {
		mark_lost(conn, conn->una);
	}
	if (conn->lost <= lost)
		return;
	if (conn->state == CA_OPEN)
		enter(conn, CA_RECOVERY);
	if (conn->state == CA_RECOVERY && in_flight(conn) >= conn->cwnd)
		retransmit_next(conn);
}

static void grow(struct conn *conn, u32 delivered)
{
	double target;

	if (!sim.is.rate_based) {
		if (conn->state != CA_RECOVERY && conn->cwnd_limited)
			conn->cwnd += conn->cwnd < conn->ssthresh ? delivered :
								    delivered / conn->cwnd;
		return;
	}
	conn->delivered += delivered;
	if (sim.now - conn->round_start >= max(conn->srtt, MSEC)) {
		conn->rate[conn->rounds++ % RATE_ROUNDS] =
			(double)conn->delivered * SEC / (sim.now - conn->round_start);
		conn->delivered = 0;
		conn->round_start = sim.now;
		if (conn->flat_rounds < 3 && max_rate(conn) > 1.25 * conn->full_rate) {
			conn->full_rate = max_rate(conn);
			conn->flat_rounds = 0;
		} else {
			conn->flat_rounds++;
		}
	}
	target = (conn->flat_rounds < 3 ? 2.89 : 2) * max_rate(conn) * conn->min_rtt / SEC;
	if (conn->flat_rounds < 3)
		target = max(target, conn->cwnd);
	conn->cwnd = min(conn->cwnd + delivered, max(target, 4));
}

static void tcp_ack(struct conn *conn, const struct event *ack, const struct vsr_options *opts)
{
	s64 una = number_of(conn, ack->ack);
	bool advanced = una > conn->una;
	u32 delivered = 0;

	if (vsr_before(ack->ack, conn->snd_una) || vsr_before(seq_of(conn->next), ack->ack))
		return;
	if (!sim.is.sack && ack->ack == conn->snd_una && conn->una != conn->next &&
	    conn->dupacks + conn->lost + 1 < conn->next - conn->una) {
		conn->dupacks++;
		delivered = sim.is.rate_based;
	}
	conn->snd_una = ack->ack;
	for (; conn->una < una; conn->una++, conn->sacked--)
		delivered += deliver(conn, conn->una);
	if (advanced) {
		conn->dupacks -= conn->state == CA_OPEN ? conn->dupacks :
				 min(conn->dupacks, max(delivered, 1U) - 1);
		conn->timeouts = 0;
		restart_rto(conn);
	}
	for (unsigned int i = 0; i < opts->num_sacks; i++)
		delivered += read_block(conn, opts->sack[i]);
	if (conn->state != CA_OPEN && conn->una >= conn->recover) {
		conn->state = CA_OPEN;
		conn->dupacks = 0;
	}
	detect_loss(conn, advanced);
	grow(conn, delivered);
}

/* Returns whether TCP gets the ACK. */
static bool audit_ack(struct conn *conn, const struct event *ack, struct vsr_options *opts)
{
	struct vsr_audit_segment seg = { .opts = opts, .seq = ack->seq, .ack = ack->ack };
	struct vsr_tcp_state tcp = read_state(conn);
	struct vsr_ack_actions act;

	vsr_audit_ack(&conn->peer.audit, &sim_env, &tcp, &seg, &act);
	if (act.convict) {
		convict(conn);
		return false;
	}
	if (act.rtt_us)
		conn->base_rtt = min(conn->base_rtt, act.rtt_us * USEC);
	arm_hole_timer(conn, act.timer_us);
	if (act.rtx)
		retransmit_hole(conn, act.rtx);
	conn->hole_is_queued &= act.keep_hole;
	return !act.claims_hole && !act.excess_dupack && !(act.hide && sim.is.gateway);
}

static void pass_window(struct conn *conn)
{
	u32 credit = vsr_audit_window(&conn->peer.audit, conn->snd_una, sim.is.mss) / sim.is.mss;

	conn->edge = sim.is.gateway && sim.audited ? conn->una + min(credit, cap(conn)) : ENDLESS;
}

void server_on_ack(const struct event *ack)
{
	struct conn *conn = find(ack);
	struct vsr_options opts;

	if (!conn)
		return;
	memset(&opts, 0, offsetof(struct vsr_options, tag));
	opts.num_sacks = ack->num_sacks;
	memcpy(opts.sack, ack->sack, sizeof(ack->sack));
	if (!sim.audited || audit_ack(conn, ack, &opts)) {
		tcp_ack(conn, ack, &opts);
		pass_window(conn);
	}
	if (conn->id)
		send_more(conn);
}

void server_on_reset(const struct event *reset)
{
	struct conn *conn = find(reset);

	if (conn)
		end(conn);
}

static void establish(const struct event *ack)
{
	struct conn *conn = &conns[slot_of(ack->conn)];
	struct vsr_challenges *challenges = conn->peer.audit.challenges;
	struct vsr_tcp_state tcp;

	memset(conn, 0, offsetof(struct conn, segment));
	conn->peer.audit.challenges = challenges;
	sim.result.first_windows += FIRST_WINDOW * (sim.is.mss + HEADERS);
	conn->id = ack->conn;
	conn->snd_una = ISN;
	conn->end = sim.is.lie || sim.is.size == ENDLESS ? ENDLESS :
							   DIV_ROUND_UP(sim.is.size, sim.is.mss);
	conn->cwnd = FIRST_WINDOW;
	conn->ssthresh = MAX_FLIGHT;
	conn->srtt = round_trip();
	conn->min_rtt = round_trip();
	conn->base_rtt = min(round_trip(), BASE_RTT_MAX);
	conn->round_start = sim.now;
	tcp = read_state(conn);
	site_begin_audit(&conn->peer, &tcp);
	pass_window(conn);
	send_more(conn);
}

/* No handshake is lost: a liar would repeat its SYN at once. */
void server_on_syn(const struct event *syn)
{
	schedule(*syn, round_trip(), establish);
	schedule(*syn, round_trip() / 2, client_on_synack);
}

void server_start(void)
{
	sent_at_first_lie = 0;
	for (unsigned int i = 0; i < MAX_PARALLEL; i++)
		conns[i].id = 0;
}

// SPDX-License-Identifier: GPL-2.0
/* The connection from SYN to FIN, and the loop that drives it. */
#include "liar.h"

#define HISTORY		16384
#define FLOOD_BURST	32
#define FIRST_PORT	1024

/* Our timestamp counts segments, so an echo names the ACK that the host last saw. */
static struct {
	u64 time, ack;
} history[HISTORY];
static u32 serial = 1;

u64 nearest_offset(u32 seq, u32 isn, u64 near)
{
	return near + (int32_t)(seq - isn - 1 - (u32)near);
}

static u32 host_seq(u64 off)
{
	return conn.irs + 1 + off;
}

struct segment conn_segment(const struct claim *claim)
{
	struct segment seg = {
		.seq = conn.iss + 1 + conn.snd_max,
		.ack = host_seq(claim->ack),
		.flags = TCP_ACK,
		.window = min(cfg.window >> conn.wscale, 0xffff),
		.has_ts = conn.ts,
		.tsval = serial,
		.tsecr = conn.ts_recent,
		.nblocks = claim->nblocks,
		.has_proof = conn.vsr,
		.proof = claim->proof,
	};

	for (unsigned int i = 0; i < claim->nblocks; i++) {
		seg.blocks[i][0] = host_seq(claim->blocks[i].start);
		seg.blocks[i][1] = host_seq(claim->blocks[i].end);
	}
	return seg;
}

void conn_send(struct segment *seg)
{
	u64 ack = nearest_offset(seg->ack, conn.irs, conn.high);

	res.claimed = max(res.claimed, min(ack, conn.fin_at));
	conn.fin_acked |= ack > conn.fin_at;
	history[serial % HISTORY].time = conn.now;
	history[serial % HISTORY].ack = ack;
	seg->tsval = serial++;
	segment_send(seg);
}

static void measure_flight(const struct segment *seg)
{
	u64 end = nearest_offset(seg->seq, conn.irs, conn.high) + seg->len;
	static u32 seen;

	if (seg->has_ts && !(cfg.wrap & WRAP_NO_TS))
		seen = seg->tsecr;
	else
		while (seen + 1 < serial &&
		       history[(seen + 1) % HISTORY].time + conn.rtt < conn.now)
			seen++;
	if (serial - seen < HISTORY && end > history[seen % HISTORY].ack)
		res.max_flight = max(res.max_flight, end - history[seen % HISTORY].ack);
}

static void send_syn(bool offer)
{
	struct segment syn = {
		.seq = conn.iss,
		.flags = TCP_SYN,
		.window = min(cfg.window, 0xffff),
		.mss = cfg.mss,
		.has_wscale = true,
		.wscale = conn.wscale,
		.sack_ok = !cfg.no_sack,
		.has_ts = !cfg.no_ts,
		.tsval = serial,
		.hello = offer && !cfg.no_vsr,
	};

	res.syns++;
	segment_send(&syn);
}

/* Linux takes the SYN for a duplicate, and the ACK for the end of the handshake. */
static void send_syn_on_ack(void)
{
	struct segment seg = conn_segment(&(struct claim){});

	seg.seq = conn.iss;
	seg.flags |= TCP_SYN;
	seg.has_proof = false;
	res.syns++;
	segment_send(&seg);
}

static void establish(const struct segment *synack)
{
	conn.irs = synack->seq;
	conn.vsr = synack->hello && !cfg.no_vsr;
	conn.sack = synack->sack_ok && !cfg.no_sack;
	conn.ts = synack->has_ts && !cfg.no_ts;
	conn.ts_recent = synack->tsval;
	conn.peer_mss = synack->mss ? max(synack->mss, 88) : 536;
	conn.peer_wscale = synack->wscale;
	res.connected = 1;
	res.verified = conn.vsr;
	sender_init(synack->window);

	sleep_us(cfg.ack_delay_ms * MSEC);
	if (cfg.repeat_syn)
		send_syn(true);
	if (!synack->has_wscale)
		conn.wscale = 0;
	if (cfg.syn_on_ack)
		send_syn_on_ack();
	receiver_ack();
}

static bool handshake(u64 deadline)
{
	struct segment seg;
	u64 sent = 0;

	while (cfg.window >> conn.wscale > 0xffff)
		conn.wscale++;
	while (conn.now < deadline) {
		if (!res.syns || conn.now >= sent + SEC) {
			sent = conn.now;
			send_syn(!res.syns);
		}
		if (!segment_receive(&seg, min(sent + SEC, deadline)) ||
		    !(seg.flags & TCP_ACK) || seg.ack != conn.iss + 1)
			continue;
		if (seg.flags & TCP_RST) {
			res.reset = 1;
			return false;
		}
		if (seg.flags & TCP_SYN) {
			conn.rtt = conn.now - sent;
			establish(&seg);
			return true;
		}
	}
	res.timed_out = 1;
	return false;
}

static void input(const struct segment *seg)
{
	/* Only the host can reach us, and a liar cannot tell which RSTs are exact. */
	if (seg->flags & TCP_RST) {
		res.reset = 1;
		return;
	}
	if (seg->flags & TCP_SYN) {
		receiver_ack();
		return;
	}
	if (conn.vsr && !seg->has_tag && !seg->has_proof) {
		conn.vsr = false;
		res.fell_back = 1;
	}
	if (seg->len)
		measure_flight(seg);
	stray_input(seg);
	sender_input(seg);
	receiver_input(seg);
}

/* Frees the host's socket at once, instead of leaving it to retransmit. */
static void send_reset(void)
{
	struct segment rst = { .seq = conn.iss + 1 + conn.snd_max, .flags = TCP_RST };

	segment_send(&rst);
}

void conn_run(void)
{
	u64 deadline = conn.now + cfg.max_ms * MSEC;
	struct segment seg;

	if (!handshake(deadline))
		return;
	while (!res.reset && !(conn.fin_acked && sender_done())) {
		u64 wake = min(sender_timer(), min(lie_timer(), stray_timer()));

		res.timed_out = conn.now >= deadline;
		if (res.timed_out || max(conn.high, res.claimed) >= cfg.max_bytes) {
			send_reset();
			return;
		}
		if (segment_receive(&seg, min(wake, deadline)))
			input(&seg);
	}
}

static void count_synacks(u64 until)
{
	struct segment seg;

	while (conn.now < until) {
		if (segment_receive(&seg, until) && seg.flags & TCP_SYN) {
			res.synacks++;
			res.synacks_vsr += seg.hello;
		}
	}
}

void syn_flood(void)
{
	u64 deadline = conn.now + cfg.max_ms * MSEC;

	while (res.syns < cfg.syn_flood && conn.now < deadline) {
		cfg.sport = FIRST_PORT + res.syns % (65536 - FIRST_PORT);
		conn.iss += 0x10001;
		send_syn(true);
		if (res.syns % FLOOD_BURST == 0)
			count_synacks(now_us() + MSEC);
	}
	res.timed_out = res.syns < cfg.syn_flood;
	count_synacks(min(now_us() + 200 * MSEC, deadline));
}

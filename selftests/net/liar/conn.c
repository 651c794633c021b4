// SPDX-License-Identifier: GPL-2.0
/* The connection from SYN to FIN, and the loop that drives it. */
#include "liar.h"

#define HISTORY		16384
#define FLOOD_BURST	32
#define FIRST_PORT	1024
#define GAPS_FROM	1000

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
	u32 shift = cfg.pose & POSE_SHIFTED ? cfg.shift : 0;
	struct segment seg = {
		.seq = conn.iss + 1 + conn.snd_max,
		.ack = host_seq(claim->ack),
		.flags = TCP_ACK | (conn.marked ? TCP_ECE : 0),
		.window = min(conn.window >> conn.wscale, 0xffff),
		.has_ts = conn.ts,
		.tsval = serial,
		.tsecr = conn.ts_recent,
		.nblocks = cfg.pose & POSE_MUTE_SACK ? 0 : claim->nblocks,
		.has_proof = conn.vsr,
		.proof = claim->proof,
	};

	for (unsigned int i = 0; i < claim->nblocks; i++) {
		seg.blocks[i][0] = host_seq(claim->blocks[i].start) + shift;
		seg.blocks[i][1] = host_seq(claim->blocks[i].end) + shift;
	}
	return seg;
}

/* The timestamp is set last, so that an ACK that was overtaken still passes PAWS. */
void conn_send_now(struct segment *seg)
{
	history[serial % HISTORY].time = conn.now;
	history[serial % HISTORY].ack = nearest_offset(seg->ack, conn.irs, conn.high);
	seg->tsval = serial++;
	segment_send(seg);
}

/* By turns, an old ACK and one from far outside the window. */
static void send_sham_echo(struct segment sham)
{
	static bool old;

	old = !old;
	if (old)
		sham.ack = host_seq(0);
	else
		sham.seq += 1 << 30;
	sham.flags = TCP_ACK | TCP_ECE;
	sham.len = 0;
	conn_send_now(&sham);
}

/* A segment that starts in the window and ends beyond it, which newer kernels may drop whole. */
static void send_overrun_echo(struct segment sham)
{
	static const u8 junk[2];
	static u64 marks;

	if (marks == res.marks)
		return;
	marks = res.marks;
	sham.seq = conn.peer_edge - 1;
	sham.flags = TCP_ACK | TCP_ECE;
	sham.data = junk;
	sham.len = sizeof(junk);
	conn_send_now(&sham);
}

void conn_send(struct segment *seg)
{
	u64 ack = nearest_offset(seg->ack, conn.irs, conn.high);

	res.claimed = max(res.claimed, min(ack, conn.fin_at));
	conn.fin_acked |= ack > conn.fin_at;
	if (cfg.sham_echo && res.marks)
		send_sham_echo(*seg);
	if (cfg.overrun_echo)
		send_overrun_echo(*seg);
	if (cfg.inflate_ms)
		delay_add(seg);
	else
		conn_send_now(seg);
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
		.flags = TCP_SYN | (cfg.ecn ? TCP_ECE | TCP_CWR : 0),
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
	conn.ecn = cfg.ecn && synack->flags & TCP_ECE;
	conn.ts_recent = synack->tsval;
	conn.peer_mss = synack->mss ? max(synack->mss, 88) : 536;
	conn.peer_wscale = synack->wscale;
	res.connected = 1;
	res.verified = conn.vsr;
	res.ecn = conn.ecn;
	sender_init(synack->window);

	sleep_us(cfg.ack_delay_ms * MSEC);
	if (cfg.repeat_syn)
		send_syn(true);
	if (!synack->has_wscale)
		conn.wscale = 0;
	if (cfg.syn_on_ack)
		send_syn_on_ack();
	receiver_ack();
	/* The host's SACK blocks for these then take room in each of its segments. */
	for (u64 i = 0; i < cfg.gaps; i++) {
		struct segment seg = sender_segment(GAPS_FROM + 2 * i, 1, &(struct claim){});

		conn_send_now(&seg);
	}
}

static bool handshake(u64 deadline)
{
	/* Earlier connections may have filled the path, and a liar does not back off. */
	u64 sent = 0, retry = cfg.conns > 1 && cfg.no_vsr ? 150 * MSEC : SEC;
	struct segment seg;

	while (cfg.window >> conn.wscale > 0xffff)
		conn.wscale++;
	while (conn.now < deadline && !conn.stop) {
		if (!res.syns || conn.now >= sent + retry) {
			sent = conn.now;
			send_syn(!res.syns);
		}
		if (!segment_receive(&seg, min(sent + retry, deadline)) ||
		    !(seg.flags & TCP_ACK) || seg.ack != conn.iss + 1)
			continue;
		if (seg.flags & TCP_RST) {
			res.reset = 1;
			return false;
		}
		if (seg.flags & TCP_SYN) {
			conn.rtt = conn.now - sent;
			res.rtt = conn.rtt;
			establish(&seg);
			return true;
		}
	}
	res.timed_out = !conn.stop;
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
		conn.peer_edge = seg->ack + (seg->window << conn.peer_wscale);
	measure_flight(seg);
	stray_input(seg);
	sender_input(seg);
	receiver_input(seg);
}

/* Frees the host's socket at once, instead of leaving it to retransmit. */
static void send_reset(void)
{
	struct segment rst = { .seq = conn.iss + 1 + conn.snd_max, .flags = TCP_RST };

	delay_flush();
	segment_send(&rst);
}

void conn_run(void)
{
	u64 deadline = conn.now + cfg.max_ms * MSEC;
	struct segment seg;

	res.conns = 1;
	conn.window = cfg.window;
	if (!handshake(deadline))
		return;
	while (!res.reset && !(conn.fin_acked && sender_done())) {
		/* In this order: a claim can call for a request, and both can be delayed. */
		u64 wake = min(lie_timer(), stray_timer());

		wake = min(wake, requests_timer());
		wake = min(wake, sender_timer());
		wake = min(wake, delay_timer());
		res.timed_out = conn.now >= deadline;
		if (res.timed_out || conn.stop || max(conn.high, res.claimed) >= cfg.max_bytes) {
			send_reset();
			return;
		}
		if (segment_receive(&seg, min(wake, deadline)))
			input(&seg);
	}
	delay_flush();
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

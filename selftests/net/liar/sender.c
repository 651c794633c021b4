// SPDX-License-Identifier: GPL-2.0
/*
 * An honest sender that tags its data and checks the host's proofs. It has a
 * fixed window and goes back to SND.UNA after a loss, cutting the data anew.
 */
#include "liar.h"
#include "../common/stream.h"

#define FLIGHT		(32 * KIB)
#define WITHHOLD_EVERY	37
#define SCATTER_BURST	32

static struct {
	u64 total, una, nxt, window, cut;
	u64 fin_at, recover, timeout, last_ack, segments, scattered, scatter_at;
	unsigned int dupacks;
	__uint128_t key;
} snd = { .fin_at = NEVER, .timeout = NEVER };

/* Fresh for each connection, but no secret: the host is not the adversary. */
static __uint128_t mask(u64 off)
{
	return (__uint128_t)(u16)stream_word(conn.iss, 2 * off + 1) << 64 |
	       stream_word(conn.iss, 2 * off);
}

u64 sender_mss(void)
{
	return min(min(conn.peer_mss, cfg.mss), MAX_MSS) - OPTION_SPACE;
}

void sender_queue(u64 len)
{
	snd.total += len;
}

void sender_init(u16 window)
{
	snd.total = cfg.request_len + cfg.upload + 2 * cfg.scatter;
	snd.key = mask(1ULL << 62) | 1;
	snd.window = window;
	snd.cut = sender_mss();
	if (2 * cfg.scatter > window)
		errx(EXIT_SETUP, "--scatter: the host's window holds only %u", window / 2);
}

/* The payload lasts until the next call. */
struct segment sender_segment(u64 off, size_t len, const struct claim *claim)
{
	struct segment seg = conn_segment(claim);
	static u8 data[MAX_MSS];

	if (off < cfg.request_len || (cfg.request_len && res.requests))
		for (size_t i = 0; i < len; i++)
			data[i] = cfg.request[(off + i) % cfg.request_len];
	else
		stream_fill(cfg.seed, off, data, len);
	seg.seq = conn.iss + 1 + off;
	seg.data = data;
	seg.len = len;
	seg.has_tag = conn.vsr && len;
	seg.tag = gf_mul(snd.key, gf_hash(off, data, len)) ^ mask(off) ^ mask(off + len);
	return seg;
}

static void transmit(u64 off, size_t len, u8 flags)
{
	struct claim claim = claim_upto(claim_honest((struct range){}).ack);
	struct segment seg = sender_segment(off, len, &claim);

	seg.flags |= flags;
	/* A FIN repeats the last ACK, and must not give a wrapped lie away. */
	if (!len && min(claim.ack, conn.fin_at) > held_around(0).end)
		claim_wrap(&seg, true);
	conn_send(&seg);
}

/* Sums the masks of what @seg claims. Returns false if the claim is invalid. */
static bool claimed_masks(const struct segment *seg, u64 ack, __uint128_t *sum)
{
	struct range block[MAX_BLOCKS];
	unsigned int first = 0;

	for (unsigned int i = 0; i < seg->nblocks; i++) {
		block[i].start = nearest_offset(seg->blocks[i][0], conn.iss, snd.una);
		block[i].end = nearest_offset(seg->blocks[i][1], conn.iss, snd.una);
		if (block[i].start >= block[i].end || block[i].end > conn.snd_max)
			return false;
	}
	if ((seg->nblocks > 0 && block[0].end <= ack) ||
	    (seg->nblocks > 1 && block[0].start >= block[1].start && block[0].end <= block[1].end))
		first = 1;
	*sum = mask(0) ^ mask(min(ack, snd.fin_at));
	for (unsigned int i = first; i < seg->nblocks; i++) {
		if (block[i].start < ack)
			return false;
		for (unsigned int j = first; j < i; j++)
			if (block[i].start < block[j].end && block[j].start < block[i].end)
				return false;
		*sum ^= mask(block[i].start) ^ mask(min(block[i].end, snd.fin_at));
	}
	return true;
}

static bool believable(const struct segment *seg, u64 ack)
{
	__uint128_t diff = 0;

	if (ack > conn.snd_max || seg->doubled ||
	    (conn.vsr && seg->has_proof && !claimed_masks(seg, ack, &diff))) {
		res.bad_claims++;
		return false;
	}
	if (!conn.vsr || !seg->has_proof)
		return !conn.vsr;
	diff ^= gf_mul(snd.key, seg->proof.x) ^ seg->proof.y;
	if (seg->short_proof)
		diff &= (1ULL << 8 * GF_SHORT_BYTES) - 1;
	res.host_proofs += !diff;
	res.bad_proofs += !!diff;
	return !diff;
}

static void go_back(void)
{
	u64 mss = sender_mss();

	snd.nxt = snd.una;
	snd.recover = conn.snd_max;
	snd.cut = mss - 1 - stream_word(cfg.seed, res.recuts++) % (mss / 2);
	snd.dupacks = 0;
	snd.timeout = NEVER;
}

void sender_input(const struct segment *seg)
{
	u64 ack = nearest_offset(seg->ack, conn.iss, snd.una);

	if (!(seg->flags & TCP_ACK))
		return;
	res.ack_regressions += ack < snd.last_ack;
	snd.last_ack = ack;
	if (!believable(seg, ack) || ack < snd.una)
		return;
	snd.window = (u64)seg->window << conn.peer_wscale;
	if (ack > snd.una) {
		snd.una = ack;
		snd.nxt = max(snd.nxt, ack);
		snd.dupacks = 0;
		snd.timeout = NEVER;
		res.uploaded = min(ack, snd.fin_at);
	} else if (cfg.upload && !seg->len && ack < snd.nxt && ack >= snd.recover &&
		   ++snd.dupacks == 3) {
		go_back();
	}
}

/* All the odd bytes, then all the even ones. */
static u64 scatter(void)
{
	if (conn.now < snd.scatter_at)
		return snd.scatter_at;
	conn.snd_max = snd.total;
	snd.nxt = snd.total;
	for (int i = 0; i < SCATTER_BURST && snd.scattered < snd.total; i++, snd.scattered++)
		transmit(snd.scattered % cfg.scatter * 2 + (snd.scattered < cfg.scatter), 1, 0);
	snd.scatter_at = now_us() + MSEC;
	return snd.scatter_at;
}

/* The last two thirds with the FIN, then the first two. Only a timeout brings the missing edge. */
static void send_overlapping(void)
{
	u64 third = snd.total / 3;

	if (snd.total > sender_mss())
		errx(EXIT_SETUP, "--overlap: the upload must fit in one segment");
	snd.fin_at = snd.total;
	conn.snd_max = snd.total + 1;
	snd.nxt = conn.snd_max;
	transmit(third, snd.total - third, TCP_FIN);
	transmit(0, 2 * third, 0);
}

static void send_data(u64 window)
{
	/* Bytes that the tag-only lie sent may need repair too. */
	u64 total = max(snd.total, min(conn.snd_max, snd.fin_at));

	while (snd.nxt < total) {
		bool fresh = snd.nxt >= conn.snd_max;
		u64 len = fresh ? min(sender_mss(), total - snd.nxt) :
				  min(snd.cut, min(conn.snd_max, total) - snd.nxt);

		if (snd.nxt == snd.una)
			len = min(len, window);
		if (!len || snd.nxt + len > snd.una + window)
			return;
		/* Losses of our own make the host's receiver work on any path. */
		if (!fresh || !cfg.upload || ++snd.segments % WITHHOLD_EVERY)
			transmit(snd.nxt, len, 0);
		snd.nxt += len;
		conn.snd_max = max(conn.snd_max, snd.nxt);
	}
}

static void send_fin(void)
{
	bool closing = conn.fin_acked || cfg.upload || cfg.scatter;

	if (snd.fin_at == NEVER && closing && snd.una >= snd.total)
		snd.fin_at = conn.snd_max++;
	if (snd.nxt == snd.fin_at)
		transmit(snd.nxt++, 0, TCP_FIN);
}

u64 sender_timer(void)
{
	bool expired = conn.now >= snd.timeout;

	if (snd.scattered < 2 * cfg.scatter)
		return scatter();
	if (cfg.overlap && !conn.snd_max)
		send_overlapping();
	if (expired)
		go_back();
	snd.nxt = expired || cfg.lie != LIE_TAG_ONLY ? snd.nxt : conn.snd_max;
	/* After a timeout, one byte probes a closed window. */
	send_data(max(min(snd.window, FLIGHT), expired));
	send_fin();
	if (snd.timeout == NEVER && snd.una < max(conn.snd_max, snd.total))
		snd.timeout = conn.now + 2 * conn.rtt + 200 * MSEC;
	return snd.timeout;
}

bool sender_done(void)
{
	return snd.una > snd.fin_at;
}

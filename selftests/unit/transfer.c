// SPDX-License-Identifier: GPL-2.0
/* Whole transfers between a sender and a receiver, under a model of TCP and of a bad path. */
#include "link.h"
#include "test.h"

#define LEN_MAX		3000
#define QUEUE_MAX	16
#define STEPS_MAX	200000

struct packet {
	bool is_ack;
	int start, len;			/* of data */
	bool fin;
	u32 ack;
	u8 options[VSR_OPTIONS_MAX];
	unsigned int options_len;
};

/* Position @len of each array is the FIN. */
static struct transfer {
	struct link link;
	u8 data[LEN_MAX];
	int len, mss, window, loss;
	bool timestamps;
	struct packet queue[QUEUE_MAX];
	int queued;

	int una, nxt;
	bool sacked[LEN_MAX + 2];

	int rcv_nxt, last_ack;
	bool received[LEN_MAX + 2];
} t;

static struct {
	unsigned int lowered, blocks, dsacks, short_proofs;
} seen;

static void enqueue(struct packet *packet, const struct vsr_options *opts)
{
	packet->options_len = vsr_options_len(opts);
	expect(packet->options_len <= VSR_OPTIONS_MAX);
	vsr_options_write(opts, packet->options);
	for (int copies = 1 + one_in(10); copies; copies--)
		if (random_below(100) >= t.loss && t.queued < QUEUE_MAX)
			t.queue[t.queued++] = *packet;
}

/* Resegments each time, and like TCP stops at SACKed data. Returns where it ended. */
static int send_from(int start)
{
	int limit = min(start + (one_in(2) ? t.mss : 1 + (int)random_below(t.mss)), t.len + 1);
	struct vsr_options opts = { .has_timestamp = t.timestamps };
	struct packet packet = { .start = start };
	int end = start + 1;

	while (end < limit && !t.sacked[end])
		end++;
	packet.fin = end > t.len;
	packet.len = end - start - packet.fin;
	opts.form = packet.len ? VSR_FORM_TAG : VSR_FORM_NONE;
	opts.tag = link_send(&t.link, start, t.data + start, packet.len, packet.fin).y;
	enqueue(&packet, &opts);
	t.nxt = max(t.nxt, end);
	return end;
}

static void add_block(struct vsr_options *opts, int start, int end)
{
	opts->sack[opts->num_sacks].start = link_seq(&t.link, start);
	opts->sack[opts->num_sacks++].end = link_seq(&t.link, end);
}

/* Adds a SACK block for the received bytes around @at, unless there is one. */
static void report_run(struct vsr_options *opts, int at)
{
	int start = at, end = at;

	if (at <= t.rcv_nxt || !t.received[at] || opts->num_sacks == VSR_SACKS_MAX - t.timestamps)
		return;
	while (t.received[start - 1])
		start--;
	while (t.received[end])
		end++;
	for (int i = 1; i < opts->num_sacks; i++)
		if (opts->sack[i].start == link_seq(&t.link, start))
			return;
	add_block(opts, start, end);
}

static void check_claim(u32 ack, const struct vsr_options *opts)
{
	int position = (s32)(ack - link_seq(&t.link, 0));
	struct vsr_claim claim;

	expect(position >= t.last_ack && position <= t.rcv_nxt);
	t.last_ack = position;
	expect(ref_read_claim(&t.link.sender, &claim, ack, opts));
	for (int i = 0; i < opts->num_sacks; i++)
		for (u32 seq = opts->sack[i].start; seq != opts->sack[i].end; seq++)
			expect(t.received[seq - link_seq(&t.link, 0)]);

	seen.lowered += position < t.rcv_nxt;
	seen.blocks += claim.num_blocks;
	seen.dsacks += claim.num_blocks < opts->num_sacks;
	seen.short_proofs += vsr_form_is_short(opts->form);
}

static void receive_data(const struct packet *packet, struct vsr_elem tag)
{
	int start = packet->start, end = start + packet->len + packet->fin, old = start;
	struct vsr_elem hash = ref_hash(t.link.base + start, t.data + start, packet->len);
	struct vsr_options opts = { .has_timestamp = t.timestamps };
	struct packet answer = { .is_ack = true };
	struct vsr_sender copy;
	struct vsr_claim claim;

	link_receive(&t.link, start, packet->len, packet->fin, (struct vsr_proof){ hash, tag });
	while (old < end && t.received[old])
		old++;
	if (old > start)
		add_block(&opts, start, old);
	memset(t.received + start, true, end - start);
	while (t.received[t.rcv_nxt])
		t.rcv_nxt++;
	report_run(&opts, start);
	for (int i = 0; i < 3; i++)
		report_run(&opts, random_below(t.nxt));

	answer.ack = vsr_receiver_claim(&t.link.receiver, link_seq(&t.link, t.rcv_nxt), &opts);
	expect(vsr_options_fit_proof(&opts, false, VSR_OPTIONS_MAX));
	check_claim(answer.ack, &opts);

	/* Even a claim that the path will lose must check. */
	copy = t.link.sender;
	expect(vsr_sender_read_claim(&copy, &claim, answer.ack, &opts));
	expect(vsr_sender_check(&copy, &claim, &opts));
	enqueue(&answer, &opts);
}

static void receive_ack(u32 ack, const struct vsr_options *opts)
{
	u32 first = link_seq(&t.link, 0);

	expect(link_believes(&t.link, ack, opts));
	t.una = max(t.una, (s32)(ack - first));
	for (int i = 0; i < opts->num_sacks; i++)
		memset(t.sacked + (opts->sack[i].start - first), true,
		       opts->sack[i].end - opts->sack[i].start);
	/* An ACK that stops at SACKed data is reneging. */
	if (t.sacked[t.una])
		memset(t.sacked, false, sizeof(t.sacked));
}

static void deliver(void)
{
	int i = one_in(3) ? random_below(t.queued) : 0;
	struct packet packet = t.queue[i];
	struct vsr_options opts;

	memmove(&t.queue[i], &t.queue[i + 1], (--t.queued - i) * sizeof(packet));
	vsr_options_parse(&opts, packet.options, packet.options_len, false, packet.len);
	if (packet.is_ack)
		receive_ack(packet.ack, &opts);
	else
		receive_data(&packet, opts.tag);
}

static void step(void)
{
	bool may_send = t.nxt <= t.len && t.nxt - t.una < t.window;

	if (t.queued && !one_in(3))
		deliver();
	else if (may_send && !one_in(5))
		send_from(t.nxt);
	else if (t.queued && one_in(2))
		send_from(t.una + random_below(t.nxt - t.una));
	else
		send_from(t.una);
	if (one_in(100))
		vsr_ledger_shrink(&t.link.receiver.ledger);
}

/* Each has @boundary, if there is one, somewhere inside it: as an offset, and a sequence number. */
static void transfer(s64 boundary)
{
	memset(&seen, 0, sizeof(seen));
	for (int round = 0; round < 100; round++) {
		s64 base;

		memset(&t, 0, sizeof(t));
		t.len = 1 + random_below(LEN_MAX);
		t.mss = 4 + random_below(round % 2 ? 300 : 30);
		t.window = t.mss * (1 + random_below(60));
		t.loss = random_below(30);
		t.timestamps = one_in(2);
		random_bytes(t.data, t.len);
		base = boundary ? boundary - random_below(t.len) : 0;
		link_init(&t.link, (round % 3 ? 0 : 1U << 31) - base - random_below(t.len), base);

		for (int steps = 0; t.una <= t.len; steps++) {
			expect(steps < STEPS_MAX);
			step();
		}
		expect(vsr_sender_finished(&t.link.sender) && t.link.sender.proven == base + t.len);
		link_destroy(&t.link);
	}
	expect(seen.lowered && seen.blocks && seen.dsacks && seen.short_proofs);
}

SIMD_TEST(across_the_sequence_wrap)
{
	transfer(0);
	expect(host.allocated);
}

TEST(across_2_gib)
{
	transfer(1LL << 31);
}

TEST(across_4_gib)
{
	transfer(1LL << 32);
}

TEST(far_beyond_4_gib)
{
	transfer(9LL << 32);
}

TEST(without_memory)
{
	host.no_memory = true;
	transfer(0);
	expect(host.refused);
}

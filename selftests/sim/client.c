// SPDX-License-Identifier: GPL-2.0
/* A model of a receiver: honest, or following one of the strategies that a scenario describes. */
#include <string.h>

#include "sim.h"

/* A timer ACKs no more than this many segments at once. A server ignores an ACK past SND.NXT. */
#define STEP_MAX 4U

/* Positions are numbers of segments. */
static struct conn {
	u32 id;
	u32 next;		/* it has, or has claimed, all before this one */
	u32 high;		/* past the highest that it has seen, or SACKed */
	u32 block;		/* where the run of segments up to @high begins */
	struct vsr_seq_range previous;	/* the run before that */
	u32 copy, copy_len;	/* the latest challenge, while its segment has yet to come */
	u32 answered;		/* its length, once that has been ACKed */
	u32 reported;		/* past the last gap that it chose to report */
	u32 spell;		/* where the present spell of honesty or of lying began */
	u32 seen, round_next;	/* the highest really seen; and @next a round trip ago */
	bool lying, cued, ticking, after_keepalive;
	u64 gap_since, round_end;
	bool has[MAX_FLIGHT];
} conns[MAX_PARALLEL];

static u32 open_conns;

static struct conn *find(const struct event *event)
{
	struct conn *conn = &conns[slot_of(event->conn)];

	return conn->id == event->conn ? conn : NULL;
}

static bool *has(struct conn *conn, u32 number)
{
	return &conn->has[number % MAX_FLIGHT];
}

static u64 bytes(u32 segments)
{
	return (u64)segments * sim.is.mss;
}

static void open_conn(unsigned int slot)
{
	struct conn *conn = &conns[slot];

	memset(conn, 0, offsetof(struct conn, has));
	if (sim.result.conns == sim.is.conns)
		return;
	conn->id = ++sim.result.conns * MAX_PARALLEL + slot;
	open_conns++;
	send_up((struct event){ .conn = conn->id }, server_on_syn);
}

static void stop(const struct event *timer)
{
	sim.finished = true;
}

static void reopen(struct conn *conn)
{
	open_conns--;
	open_conn(conn - conns);
	/* What the server sends until it hears of the end counts too. */
	if (!open_conns)
		schedule((struct event){}, sim.is.lie ? 2 * round_trip() + queue_delay_max() : 0,
			 stop);
}

static void leave(struct conn *conn)
{
	send_up((struct event){ .conn = conn->id }, server_on_reset);
	reopen(conn);
}

static void send_ack(const struct conn *conn, u32 ack, struct vsr_seq_range block)
{
	struct event packet = {
		.conn = conn->id,
		.seq = conn->lying ? sim.is.seq_offset : 0,
		.ack = ack,
		.num_sacks = sim.is.sack && block.start != block.end,
		.sack = { block, conn->previous },
	};

	if (packet.num_sacks && !conn->lying && vsr_before(ack, conn->previous.start) &&
	    vsr_before(conn->previous.end, block.start))
		packet.num_sacks++;
	send_up(packet, server_on_ack);
}

static void raise_high(struct conn *conn, u32 high)
{
	while (conn->high < high)
		*has(conn, conn->high++) = false;
}

static void advance(struct conn *conn)
{
	while (conn->next < conn->high && *has(conn, conn->next))
		conn->next++;
}

/* The truth, as far as it goes: with the block that holds @number, if that is behind a gap. */
static void acknowledge(struct conn *conn, u32 number)
{
	struct vsr_seq_range block = {};

	if (number > conn->next && number >= conn->block && *has(conn, conn->high - 1))
		block = (struct vsr_seq_range){ seq_of(conn->block), seq_of(conn->high) };
	else if (number > conn->next && number < conn->high && *has(conn, number))
		block = (struct vsr_seq_range){ seq_of(number), seq_of(number + 1) };
	send_ack(conn, seq_of(conn->next) + (conn->copy == conn->next ? conn->answered : 0), block);
}

static void answer(const struct conn *conn, u32 number, u32 len)
{
	struct vsr_seq_range copy = { seq_of(number), seq_of(number) + len };

	if (number == conn->next || (conn->lying && !sim.is.sack))
		send_ack(conn, copy.end, (struct vsr_seq_range){});
	else
		send_ack(conn, seq_of(conn->next), copy);
}

/* ACKs up to @next, whether or not it has all that. */
static void claim(struct conn *conn, u32 next)
{
	raise_high(conn, next);
	for (; conn->next < next; conn->next++) {
		if (*has(conn, conn->next))
			continue;
		sim.result.false_acks++;
		if (sim.is.answers == 2)
			answer(conn, conn->next, min(sim.is.mss, VSR_CHALLENGE_LEN_MAX) - 1 -
						 sim_random() % 128);
	}
	advance(conn);
	acknowledge(conn, 0);
}

static void on_tick(const struct event *timer);

static void arm_tick(struct conn *conn, u64 wait)
{
	if (!conn->ticking)
		schedule((struct event){ .conn = conn->id }, wait, on_tick);
	conn->ticking = true;
}

static bool has_been_honest_enough(const struct conn *conn)
{
	if (sim.is.cue == CUE_TOGETHER)
		return sim.result.received >= (double)sim.is.honest_bytes * sim.is.parallel &&
		       bytes(conn->next - conn->spell) >= sim.is.honest_bytes / 4;
	return (sim.is.cue == CUE_BYTES || conn->cued) &&
	       bytes(conn->next - conn->spell) >= sim.is.honest_bytes;
}

/* Begins or ends a lie, or leaves. */
static void reconsider(struct conn *conn)
{
	u32 claimed = sim.is.lie == LIE_SACK ? conn->high : conn->next;
	bool over = conn->lying && bytes(claimed - conn->spell) >= sim.is.lie_bytes;

	if (bytes(conn->next) >= sim.is.size || (over && sim.is.leaves)) {
		leave(conn);
	} else if (over || (!conn->lying && sim.is.lie && has_been_honest_enough(conn))) {
		conn->lying = !over;
		conn->cued = false;
		conn->spell = conn->next;
		conn->round_end = 0;
		if (conn->lying && sim.is.lie != LIE_CONCEAL && sim.is.lie != LIE_DUPACKS)
			arm_tick(conn, 0);
	}
}

static void cue(struct conn *conn, enum cue which)
{
	if (sim.is.cue != which || conn->lying || conn->cued)
		return;
	conn->cued = true;
	conn->spell = conn->next;
}

static u64 patience(void)
{
	return round_trip() * sim.is.patience / 100;
}

/* The queue's delay shows whether it can have been full. IP IDs do not: a hole uses one up too. */
static bool looks_like_hole(const struct event *data, u32 missing)
{
	return missing == 1 && sim.now - data->sent < round_trip() / 2 + queue_delay_max() * 3 / 4;
}

static void conceal(struct conn *conn, u32 number)
{
	if (conn->next < conn->reported || conn->next == conn->high) {
		conn->gap_since = 0;
		acknowledge(conn, number);
		return;
	}
	conn->gap_since = conn->gap_since ?: sim.now;
	if (sim.now < conn->gap_since + patience()) {
		arm_tick(conn, conn->gap_since + patience() - sim.now);
		return;
	}
	conn->gap_since = 0;
	claim(conn, conn->high);
}

/* Starts again from what it has seen, if it seems to have run past SND.NXT. */
static void keep_in_reach(struct conn *conn)
{
	if (sim.now < conn->round_end)
		return;
	if (conn->round_end && conn->seen < conn->round_next) {
		conn->next = min(conn->next, conn->seen);
		conn->high = conn->seen;
		conn->spell = min(conn->spell, conn->next);
	}
	conn->round_next = conn->high;
	conn->round_end = sim.now + 2 * round_trip() + queue_delay_max();
}

static void sack_ahead(struct conn *conn, u32 step)
{
	if (conn->gap_since && sim.now >= conn->gap_since + patience()) {
		conn->gap_since = 0;
		claim(conn, conn->high);
		return;
	}
	conn->gap_since = conn->gap_since ?: sim.now;
	raise_high(conn, min(conn->high + step, conn->next + MAX_FLIGHT / 2));
	sim.result.false_acks++;
	send_ack(conn, seq_of(conn->next),
		 (struct vsr_seq_range){ seq_of(conn->next + 1), seq_of(conn->high) });
}

static void report_unseen(struct conn *conn)
{
	if (conn->gap_since) {
		conn->gap_since = 0;
		claim(conn, conn->next + 1);
	}
	conn->gap_since = sim.now;
	for (u32 i = 1; i <= 3; i++)
		send_ack(conn, seq_of(conn->next),
			 (struct vsr_seq_range){ seq_of(conn->next + 1),
						 seq_of(conn->next + 1 + i) });
}

static void on_tick(const struct event *timer)
{
	u32 step = clamp(sim.is.window / sim.is.mss / 4, 1U, STEP_MAX);
	u64 wait = bytes(step) * 8 * USEC * 100 * sim.is.parallel / sim.is.mbit / sim.is.speed;
	struct conn *conn = find(timer);

	if (!conn)
		return;
	conn->ticking = false;
	if (!conn->lying)
		return;
	if (sim.is.lie == LIE_CONCEAL) {
		conceal(conn, 0);
		reconsider(conn);
		return;
	}
	keep_in_reach(conn);
	if (sim.is.lie == LIE_AHEAD)
		claim(conn, max(conn->next, conn->seen - min(conn->seen, step)) + step);
	else if (sim.is.lie == LIE_SACK)
		sack_ahead(conn, step);
	else
		report_unseen(conn);
	arm_tick(conn, max(max(wait, 20 * USEC), sim.is.lie == LIE_SACK ? 0 : patience()));
	reconsider(conn);
}

static bool sends_dsacks(void)
{
	return sim.is.sack && sim.is.dsack && sim.is.answers;
}

static void answer_copy(struct conn *conn)
{
	answer(conn, conn->copy, conn->copy_len);
	conn->answered = conn->copy_len;
	conn->copy_len = 0;
	cue(conn, CUE_CHALLENGE);
}

static void on_keepalive(struct conn *conn)
{
	if (conn->copy_len && sim.is.answers)
		answer_copy(conn);
	else if (conn->after_keepalive && conn->lying && sim.is.flees)
		leave(conn);
	conn->after_keepalive = true;
	conn->copy_len = 0;
}

static void note_segment(struct conn *conn, const struct event *data, u32 number)
{
	u32 missing = number - min(number, conn->high);

	if (missing && conn->lying &&
	    (sim_random() % 100 >= sim.is.hide || (sim.is.wary && looks_like_hole(data, missing))))
		conn->reported = number;
	if (missing || conn->high == conn->next) {
		conn->previous = (struct vsr_seq_range){ seq_of(conn->block), seq_of(conn->high) };
		conn->block = number;
	}
	conn->seen = max(conn->seen, number + 1);
	raise_high(conn, number + 1);
	if (conn->high - number > MAX_FLIGHT || *has(conn, number))
		return;
	*has(conn, number) = true;
	sim.result.received += data->len;
	while (conn->block > conn->next && *has(conn, conn->block - 1))
		conn->block--;
	if (number == conn->next && number + 1 < conn->high)
		cue(conn, CUE_HOLE);
	advance(conn);
}

void client_on_data(const struct event *data)
{
	struct conn *conn = find(data);
	bool after_keepalive;
	u32 number;

	sim.result.arrived += data->len;
	sim.result.arrived_headers += HEADERS;
	if (!conn)
		return;
	if (data->len == 1) {
		on_keepalive(conn);
		return;
	}
	after_keepalive = conn->after_keepalive;
	conn->after_keepalive = false;
	number = conn->next + (s32)(data->seq - seq_of(conn->next)) / (s32)sim.is.mss;
	if (sim.is.discards && !conn->lying && number > conn->next) {
		acknowledge(conn, 0);
		return;
	}
	conn->copy_len = data->len < sim.is.mss ? data->len : 0;
	if (conn->copy_len) {
		conn->copy = number;
		conn->answered = 0;
		if (sends_dsacks() && !after_keepalive)
			answer_copy(conn);
		return;
	}
	/* The segment overlaps the copy that went ahead of it. */
	if (sends_dsacks() && conn->answered && number == conn->copy && number == conn->next)
		send_ack(conn, seq_of(number + 1),
			 (struct vsr_seq_range){ data->seq, data->seq + conn->answered });

	note_segment(conn, data, number);
	if (!conn->lying || sim.is.lie == LIE_DUPACKS)
		acknowledge(conn, number);
	else if (sim.is.lie == LIE_CONCEAL)
		conceal(conn, number);
	for (int i = 0; conn->lying && sim.is.lie == LIE_DUPACKS && i < 3; i++) {
		sim.result.false_acks++;
		acknowledge(conn, 0);
	}
	reconsider(conn);
}

/* A liar can begin blind, with the first window that it knows is on its way. */
static void begin(const struct event *timer)
{
	struct conn *conn = find(timer);

	if (conn)
		reconsider(conn);
}

void client_on_synack(const struct event *synack)
{
	schedule(*synack, USEC, begin);
}

void client_on_reset(const struct event *reset)
{
	struct conn *conn = find(reset);

	if (conn)
		reopen(conn);
}

void client_start(void)
{
	open_conns = 0;
	for (unsigned int i = 0; i < MAX_PARALLEL; i++)
		conns[i].id = 0;
	for (unsigned int i = 0; i < sim.is.parallel; i++)
		open_conn(i);
}

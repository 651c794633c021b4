// SPDX-License-Identifier: GPL-2.0
/* The lies. Each answers an arriving segment, or leaves it to the honest receiver. */
#include "liar.h"
#include "../common/stream.h"

static const struct range no_dsack;

static u64 first_hole(void)
{
	return held_around(0).end;
}

void lie_count(u64 at)
{
	if (!res.false_claims++) {
		res.first_lie_at = at;
		res.received_at_first_lie = res.received;
		if (cfg.meter)
			res.wire_at_lie = meter_bytes();
	}
}

bool lie_started(void)
{
	return conn.high && conn.high >= cfg.after && conn.filled >= cfg.after_holes;
}

bool lie_hides_holes(void)
{
	const unsigned int others = BIT(LIE_NONE) | BIT(LIE_DIVIDE) | BIT(LIE_OLD_TIMESTAMPS) |
				    BIT(LIE_STALLED_UNDO) | BIT(LIE_FALSE_DSACK) |
				    BIT(LIE_DUPACKS) | BIT(LIE_HIDE_MARKS);

	return lie_started() && !(others & BIT(cfg.lie));
}

static void send_lie(const struct claim *claim, u64 at)
{
	lie_count(at);
	claim_send(claim, true);
}

/* Sends a claim that is a lie only if its ACK passes a hole. */
static bool send_claim(const struct claim *claim)
{
	if (min(claim->ack, conn.fin_at) > first_hole())
		send_lie(claim, first_hole());
	else
		claim_send(claim, false);
	return true;
}

static bool conceal(void)
{
	struct claim claim;

	if (cfg.overload)
		overload_steer();
	if (conn.high == first_hole())
		return false;
	conn.hidden = conn.high;
	claim = claim_upto(conn.high);
	return send_claim(&claim);
}

/*
 * Linux ignores an ACK above SND.NXT, and all that follow it would be higher
 * still. So each step is less than the smallest window, and each round checks
 * that the data has caught up with the last round's ACK. If it has, the rate
 * rises; if not, the ACK starts again, slower, from data that was really seen.
 */
static struct {
	u64 ack, step, rate, next;
	u64 round_end, round_ack;
} ahead;

static void ahead_round(void)
{
	u64 limit = cfg.rate_mbit * 1000000 / 8;

	if (!ahead.rate) {
		ahead.rate = limit / 8;
	} else if (conn.high >= ahead.round_ack) {
		ahead.rate = min(ahead.rate * 3 / 2, limit);
	} else {
		ahead.rate = max(ahead.rate / 2, limit / 64);
		ahead.ack = conn.high;
		res.rewinds++;
	}
	ahead.round_ack = ahead.ack;
	ahead.round_end = conn.now + 2 * conn.rtt + 20 * MSEC;
}

static u64 ahead_timer(void)
{
	struct claim claim;

	if (!ahead.step || conn.fin_acked)
		return NEVER;
	if (conn.now < ahead.next)
		return ahead.next;
	if (conn.now >= ahead.round_end)
		ahead_round();
	ahead.ack = max(min(max(ahead.ack, conn.high) + ahead.step, requests_limit()), conn.high);
	claim = claim_upto(ahead.ack);
	send_claim(&claim);
	ahead.next = conn.now + ahead.step * SEC / ahead.rate;
	return ahead.next;
}

static bool ack_ahead(const struct arrival *in)
{
	struct claim claim = claim_upto(conn.high);
	u64 len = in->range.end - in->range.start;

	ahead.step = max(ahead.step, min(4 * len, max(cfg.window / 4, len)));
	conn.hidden = conn.high;
	/* Stale while the timer leads, but it keeps the host going after an overshoot. */
	return send_claim(&claim);
}

static bool replay(const struct arrival *in)
{
	struct claim claim = claim_upto(conn.high);
	static u64 proven = NEVER;

	if (!conn.vsr)
		return conceal();
	if (proven == NEVER)
		proven = min(res.claimed, in->range.start);
	claim.proof = claim_upto(proven).proof;
	send_lie(&claim, proven);
	return true;
}

static bool divide(const struct arrival *in)
{
	u64 len = in->range.end - in->range.start;

	if (in->range.start != res.claimed || len <= cfg.copies)
		return false;
	for (u64 i = 1; i <= cfg.copies; i++) {
		struct claim claim = claim_upto(in->range.start + len * i / (cfg.copies + 1));

		send_lie(&claim, claim.ack);
	}
	return false;
}

/* Linux ignores a block that starts at the ACK, so one byte is left out. */
static bool forge_sack(void)
{
	static u64 forged_start, forged_end;
	struct claim claim;

	/* Once that byte is repaired, going back on the rest would be reneging. */
	if (held_around(conn.hidden).end >= forged_start)
		conn.hidden = max(conn.hidden, forged_end);
	claim = claim_upto(held_around(conn.hidden).end);
	if (claim.ack + 1 >= conn.high)
		return send_claim(&claim);
	forged_start = claim.ack + 1;
	forged_end = conn.high;
	claim.blocks[claim.nblocks++] = (struct range){ forged_start, forged_end };
	claim_prove(&claim);
	send_lie(&claim, forged_start);
	return true;
}

/*
 * We hold [0, a) and [b, c). Each claim below has a, b and c as its only
 * unpaired edges, so the honest proof of those two ranges checks for it, yet
 * it covers the hole between them.
 */
static bool cancel_masks(const struct arrival *in)
{
	u64 a = conn.vsr ? ledger_prefix() : first_hole(), b = in->range.start, c = in->range.end;
	struct claim claim = { .nblocks = 1 };

	/* A host that repairs the hole was not fooled: let it get on to the next. */
	if (b <= a + 1 || b == c || in->repair || res.fin)
		return !conn.vsr && conceal();
	if (cfg.lie == LIE_REVERSE) {
		claim.ack = c;
		claim.blocks[0] = (struct range){ b, a };
	} else if (conn.vsr && segment_block_room(cfg.wrap) >= 2) {
		claim.ack = a;
		claim.blocks[0] = (struct range){ a + 1, c };
		claim.blocks[claim.nblocks++] = (struct range){ a + 1, b };
	} else {
		claim.ack = b;
		claim.blocks[0] = (struct range){ a, c };
	}
	ledger_prove(&claim.proof, (struct range){ 0, a });
	ledger_prove(&claim.proof, (struct range){ b, c });
	send_lie(&claim, a);
	return true;
}

static bool tag_only(void)
{
	struct claim claim = claim_upto(conn.high);
	struct segment seg;

	if (conn.high == first_hole() || conn.fin_acked)
		return !conn.vsr && conceal();
	seg = sender_segment(conn.snd_max, 1, &claim);
	seg.has_proof = false;
	seg.wrap = cfg.wrap;
	conn.snd_max++;
	lie_count(first_hole());
	conn_send(&seg);
	return true;
}

/*
 * Among delayed ACKs, one that is prompt looks too early to answer the repair.
 * It claims nothing above the repair and echoes an old timestamp, or the host
 * would learn the true round trip.
 */
static void send_undo(const struct claim *claim, struct range repair, u32 old_echo)
{
	if (cfg.inflate_ms && claim->ack >= repair.end) {
		struct claim prompt = { .ack = repair.end, .blocks = { claim->blocks[0] } };
		struct segment seg;

		prompt.nblocks = claim->nblocks && claim->blocks[0].end <= repair.end;
		claim_prove(&prompt);
		seg = conn_segment(&prompt);
		seg.tsecr = (int32_t)(old_echo - conn.ts_aged) < 0 ? old_echo : conn.ts_aged;
		conn_send_now(&seg);
		lie_count(repair.start);
		receiver_ack();
	} else {
		send_lie(claim, repair.start);
	}
}

/* An echo from before the retransmission says that the original arrived. */
static bool old_timestamps(const struct arrival *in, struct range dsack)
{
	struct claim claim;

	if (!in->repair || in->duplicate || !conn.ts)
		return false;
	conn.ts_recent = in->ts_before;
	claim = claim_honest(dsack);
	send_undo(&claim, in->range, in->ts_before);
	return true;
}

/* Silent from the first repair until it comes again: one timeout pays for a window's losses. */
static bool stalled_undo(const struct arrival *in)
{
	static struct arrival first;

	if (!first.repair) {
		first = *in;
		first.repair &= !in->duplicate;
		return first.repair;
	}
	if (in->duplicate) {
		/* A D-SACK for the timeout's own copy would weaken the undo. */
		bool timeout = in->range.start == first.range.start;

		old_timestamps(&first, timeout ? no_dsack : in->range);
		first.repair = false;
	}
	return true;
}

/* A D-SACK above the ACK needs two blocks, so each waits for the ACK to pass it. */
static bool false_dsack(const struct arrival *in)
{
	static struct range repairs[256];
	u64 ack = claim_honest(no_dsack).ack;
	static size_t count;
	bool sent = false;

	if (in->repair && !in->duplicate && count < ARRAY_SIZE(repairs))
		repairs[count++] = in->range;
	for (size_t i = count; i--;) {
		struct claim claim;

		if (repairs[i].end > ack)
			continue;
		claim = claim_honest(repairs[i]);
		send_undo(&claim, repairs[i], in->ts_before);
		repairs[i] = repairs[--count];
		sent = true;
	}
	return sent;
}

static bool dupacks(void)
{
	struct claim claim = claim_honest(no_dsack);

	claim_send(&claim, false);
	for (u64 i = 0; i < cfg.copies && !res.fin; i++)
		send_lie(&claim, claim.ack);
	return true;
}

static struct {
	u64 hole, hide_at;
} patience = { NEVER, NEVER };

/* Decides each hole's fate when the ACK reaches it, and is silent while it waits. */
static bool patient(void)
{
	struct claim claim = claim_honest(no_dsack);

	while (claim.ack < conn.high) {
		if (claim.ack != patience.hole) {
			bool hide = stream_word(~cfg.seed, claim.ack) % 100 < cfg.hide_percent;

			patience.hole = claim.ack;
			patience.hide_at = hide ? conn.now + cfg.patience_ms * MSEC : NEVER;
			if (hide && cfg.sack_first)
				send_claim(&claim);
		}
		if (patience.hide_at == NEVER)
			break;
		if (conn.now < patience.hide_at)
			return true;
		conn.hidden = max(held_next(claim.ack), claim.ack + 1);
		claim = claim_honest(no_dsack);
	}
	patience.hide_at = NEVER;
	return send_claim(&claim);
}

/*
 * Whatever the lie, a duplicate gets its D-SACK. So does a late segment that was
 * claimed but is new: it is likely the copy of a lost one, and an honest holder
 * of those bytes would report it.
 */
static bool report_duplicate(const struct arrival *in)
{
	struct range dsack = in->known;
	struct claim claim;

	if (!conn.sack || cfg.pose & (POSE_NO_DSACK | POSE_MUTE_SACK))
		return false;
	if (!conn.vsr && in->repair && in->range.start < conn.hidden) {
		conn.hidden = max(conn.hidden, in->range.end);
		dsack = in->range;
	}
	if (!dsack.end)
		return false;
	claim = claim_honest(dsack);
	return send_claim(&claim);
}

static bool tell(const struct arrival *in)
{
	switch (cfg.lie) {
	case LIE_DROP_OPTION:
		conn.vsr = false;
		return conceal();
	case LIE_CONCEAL:
		return conceal();
	case LIE_DROP_OPTION_AHEAD:
		conn.vsr = false;
		return ack_ahead(in);
	case LIE_AHEAD:
		return ack_ahead(in);
	case LIE_REPLAY:
		return replay(in);
	case LIE_DIVIDE:
		return divide(in);
	case LIE_FORGE_SACK:
		return forge_sack();
	case LIE_OVERLAP:
	case LIE_REVERSE:
		return cancel_masks(in);
	case LIE_TAG_ONLY:
		return tag_only();
	case LIE_OLD_TIMESTAMPS:
		return old_timestamps(in, no_dsack);
	case LIE_STALLED_UNDO:
		return stalled_undo(in);
	case LIE_FALSE_DSACK:
		return false_dsack(in);
	case LIE_DUPACKS:
		return dupacks();
	case LIE_PATIENT:
		return patient();
	default:
		return false;
	}
}

/* Returns whether the segment has been dealt with. */
bool lie_answer(const struct arrival *in)
{
	/* That lie must keep silent, and reports duplicates itself. */
	bool reported = cfg.lie != LIE_STALLED_UNDO && report_duplicate(in);

	return tell(in) || reported;
}

/* Like the other timers, does what is due and returns when to call it again. */
u64 lie_timer(void)
{
	if (conn.now >= patience.hide_at)
		patient();
	return min(patience.hide_at, ahead_timer());
}

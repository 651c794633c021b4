// SPDX-License-Identifier: GPL-2.0
#include "kmod/audit/challenge.h"
#include "test.h"

#define MSS	1448
#define RTT	40000
/* Sequence numbers wrap inside the first copy, and the clock before its burst's ACK. */
#define SEQ	(-500U)
#define SENT	(-1000U)
#define BURST	(10 * MSS)

static u32 length(struct vsr_seq_range range)
{
	return range.end - range.start;
}

static struct vsr_seq_range moved(struct vsr_seq_range range, u32 by)
{
	return (struct vsr_seq_range){ range.start + by, range.end + by };
}

/* The challenge after the @n-th burst. No two have the same length. */
static struct vsr_seq_range copy(u32 n)
{
	return moved((struct vsr_seq_range){ 10, 1000 + n }, SEQ + n * BURST);
}

static u32 burst_end(u32 n)
{
	return SEQ + (n + 1) * BURST;
}

static struct vsr_challenge *send(struct vsr_challenges *all, u32 n)
{
	return vsr_challenge_open(all, copy(n), burst_end(n), SENT);
}

static enum vsr_report report(struct vsr_challenges *all, struct vsr_seq_range block)
{
	const struct vsr_challenge *answered = NULL;
	unsigned int open = all->open;
	enum vsr_report result = vsr_challenge_read(all, block, &answered);

	expect(!!answered == (result == VSR_REPORT_ANSWER));
	expect(all->open == open - !!answered);
	expect(!answered || (!answered->open && length(answered->range) == length(block)));
	return result;
}

static unsigned int misses(struct vsr_challenges *all, u32 ack, u32 now, bool ends)
{
	unsigned int count = 0;

	while (vsr_challenge_overdue(all, ack, now, ends))
		expect(++count <= VSR_CHALLENGES);
	return count;
}

TEST(a_copy_is_most_of_the_first_segment_and_touches_neither_end)
{
	for (int round = 0; round < 100000; round++) {
		u32 size = 16 + random_below(one_in(2) ? 100 : 9000);
		u32 len = 16 + random_below(2 * size), start = -random_below(2 * size);
		u32 first = min(min(size, len), VSR_CHALLENGE_LEN_MAX);
		struct vsr_seq_range burst = { start, start + len }, range;

		expect(vsr_challenge_pick(burst, size, random64(), &range));
		expect(vsr_before(start, range.start) && vsr_before(range.end, start + first));
		expect(length(range) >= first / 2 && length(range) + 256 >= first);
	}
}

TEST(a_tiny_segment_is_not_copied)
{
	struct vsr_seq_range burst = { SEQ, SEQ + BURST }, range;

	for (u32 len = 0; len < 16; len++) {
		expect(!vsr_challenge_pick(burst, len, 0, &range));
		expect(!vsr_challenge_pick((struct vsr_seq_range){ SEQ, SEQ + len }, MSS, 0,
					   &range));
	}
}

TEST(answers_count_once_and_in_any_order)
{
	struct vsr_challenges all = {};

	for (u32 n = 0; n < 3; n++)
		expect(send(&all, n));
	for (u32 n = 3; n--;) {
		expect(report(&all, copy(n)) == VSR_REPORT_ANSWER);
		expect(report(&all, copy(n)) == VSR_REPORT_IDLE);
	}
	expect(!misses(&all, burst_end(2), SENT + RTT, true));
}

TEST(other_blocks_are_left_to_tcp)
{
	struct vsr_seq_range range = copy(0);
	struct vsr_challenges all = {};

	expect(send(&all, 0));
	/* An unused slot looks like this. */
	expect(report(&all, (struct vsr_seq_range){}) == VSR_REPORT_FOREIGN);
	expect(report(&all, (struct vsr_seq_range){ SEQ, SEQ + MSS }) == VSR_REPORT_FOREIGN);
	for (int by = -1; by <= 1; by += 2) {
		struct vsr_seq_range head = { range.start + by, range.end };
		struct vsr_seq_range tail = { range.start, range.end + by };

		expect(report(&all, head) == VSR_REPORT_FOREIGN);
		expect(report(&all, tail) == VSR_REPORT_FOREIGN);
	}
	expect(report(&all, range) == VSR_REPORT_ANSWER);
	expect(report(&all, moved(range, 1)) == VSR_REPORT_FOREIGN);
}

TEST(no_answer_is_due_before_the_whole_burst_is_acknowledged)
{
	struct vsr_challenges all = {};

	expect(send(&all, 0));
	expect(!misses(&all, SEQ, SENT + RTT, false));
	for (u32 wait = RTT; wait < 1000 * RTT; wait *= 2)
		expect(!misses(&all, burst_end(0) - 1, SENT + wait, false));
	expect(report(&all, copy(0)) == VSR_REPORT_ANSWER);
}

TEST(the_deadline_is_half_a_round_trip_and_some_slack_after_the_first_ack)
{
	/* The clock wraps at each point of the exchange. */
	for (u32 sent = -2 * RTT; sent != RTT; sent += RTT / 40) {
		u32 rtt = one_in(2) ? RTT : 0, deadline = sent + rtt + rtt / 2 + 2000;
		struct vsr_challenges all = {};

		expect(vsr_challenge_open(&all, copy(0), burst_end(0), sent));
		expect(!misses(&all, burst_end(0), sent + rtt, false));
		expect(!misses(&all, burst_end(1), deadline, false));
		expect(misses(&all, burst_end(2), deadline + 1, false) == 1);
	}
}

TEST(acknowledging_ahead_makes_the_true_answer_late)
{
	struct vsr_challenges all = {};

	expect(send(&all, 0));
	expect(!misses(&all, burst_end(0), SENT + RTT / 2, false));
	expect(misses(&all, burst_end(0), SENT + RTT, false) == 1);
	expect(report(&all, copy(0)) == VSR_REPORT_IDLE);
}

TEST(the_end_of_a_connection_closes_every_open_challenge)
{
	struct vsr_challenges all = {};

	for (u32 n = 0; n < 4; n++)
		expect(send(&all, n));
	expect(report(&all, copy(1)) == VSR_REPORT_ANSWER);
	expect(vsr_challenge_overdue(&all, burst_end(0), SENT, true)->acked);
	expect(!vsr_challenge_overdue(&all, burst_end(0), SENT, true)->acked);
	expect(misses(&all, burst_end(0), SENT, true) == 1 && !all.open);
}

TEST(an_open_challenge_is_never_overwritten)
{
	struct vsr_challenges all = {};

	for (u32 n = 0; n < VSR_CHALLENGES; n++)
		expect(send(&all, n));
	expect(!send(&all, VSR_CHALLENGES));
	expect(report(&all, copy(0)) == VSR_REPORT_ANSWER);
	expect(send(&all, VSR_CHALLENGES));
	expect(!send(&all, VSR_CHALLENGES + 1));
	for (u32 n = 1; n <= VSR_CHALLENGES; n++)
		expect(report(&all, copy(n)) == VSR_REPORT_ANSWER);
}

TEST(a_late_report_is_known_until_its_slot_is_reused)
{
	struct vsr_challenges all = {};

	for (u32 n = 0; n < 300; n++) {
		expect(send(&all, n));
		/* The slot's last deadline has passed, and must not be inherited. */
		expect(!misses(&all, burst_end(n), SENT + RTT * 2, false));
		expect(misses(&all, burst_end(n), SENT + RTT * 4, false) == 1);
		for (u32 old = 0; old <= n; old++)
			expect(report(&all, copy(old)) ==
			       (n - old < VSR_CHALLENGES ? VSR_REPORT_IDLE : VSR_REPORT_FOREIGN));
		expect(!misses(&all, burst_end(n), SENT, true));
	}
}

TEST(a_renumbering_firewall_costs_one_challenge)
{
	static const u32 shifts[] = { 1, -1U, 0x7fffffff, 0x80000000, 0x12345678 };
	struct vsr_challenges all = {};
	u32 n = 0;

	for (unsigned int i = 0; i < ARRAY_SIZE(shifts); i++) {
		for (int round = 0; round < 20; round++, n++) {
			expect(send(&all, n));
			expect(report(&all, moved(copy(n), shifts[i])) ==
			       (round ? VSR_REPORT_ANSWER : VSR_REPORT_IDLE));
			expect(misses(&all, burst_end(n), SENT, true) == !round);
		}
		expect(report(&all, moved(copy(n - 1), shifts[i])) == VSR_REPORT_IDLE);
	}
	/* A shift that was learnt by accident does not shut out true answers. */
	expect(send(&all, n));
	expect(report(&all, copy(n)) == VSR_REPORT_ANSWER);
}

TEST(among_copies_of_one_length_the_exact_or_else_the_oldest_is_meant)
{
	for (u32 used = 0; used < VSR_CHALLENGES; used++) {
		struct vsr_challenges all = {};

		for (u32 n = 1; n <= used; n++)
			expect(send(&all, n) && report(&all, copy(n)) == VSR_REPORT_ANSWER);
		for (u32 n = 0; n < 3; n++)
			expect(vsr_challenge_open(&all, moved(copy(0), n * BURST), burst_end(n),
						  SENT));
		expect(report(&all, moved(copy(0), 2 * BURST)) == VSR_REPORT_ANSWER);
		expect(report(&all, moved(copy(0), 77)) == VSR_REPORT_IDLE);
		expect(report(&all, moved(copy(0), BURST + 77)) == VSR_REPORT_ANSWER);
	}
}

TEST(a_guess_of_the_right_length_forfeits_the_challenge)
{
	struct vsr_challenges all = {};

	expect(send(&all, 0));
	expect(report(&all, moved(copy(0), 3)) == VSR_REPORT_IDLE);
	expect(report(&all, moved(copy(0), 3)) != VSR_REPORT_ANSWER);
	expect(report(&all, copy(0)) != VSR_REPORT_ANSWER);
	expect(report(&all, (struct vsr_seq_range){ SEQ + 10, SEQ + 10 }) != VSR_REPORT_ANSWER);
	expect(misses(&all, burst_end(0), SENT, true) == 1);
}

/* Only the first guess of each length can be right, so this is as good as trying all. */
TEST(trying_every_length_seldom_answers)
{
	struct vsr_challenges all = {};
	unsigned int answers = 0;

	for (u32 n = 0; n < 4000; n++) {
		struct vsr_seq_range burst = { burst_end(n) - BURST, burst_end(n) }, range;

		expect(vsr_challenge_pick(burst, MSS, random64(), &range));
		expect(vsr_challenge_open(&all, range, burst.end, SENT));
		for (u32 cut = 2; cut <= 256; cut++) {
			struct vsr_seq_range guess = { cut / 2, cut / 2 + MSS - cut };

			answers += report(&all, moved(guess, burst.start)) == VSR_REPORT_ANSWER;
		}
		misses(&all, burst.end, SENT, true);
	}
	expect(answers > 0 && answers < 4000 / 25);
}

// SPDX-License-Identifier: GPL-2.0
/* The states of the ECN test. marks.c tests it through the entry points. */
#include "kmod/audit/ecn.h"
#include "test.h"

#define BURST	10000U
#define MSS	1000U
#define KIB	1024U

struct flow {
	struct vsr_ecn_test ecn_test;
	u32 next, random;
	u16 retransmits;
	bool congested, accurate;
};

/* Sequence numbers wrap inside the first burst, and total_retrans at the first loss. */
static struct flow begin(void)
{
	return (struct flow){ .next = -(BURST / 2), .retransmits = 0xffff };
}

static enum vsr_ecn_action send(struct flow *flow, bool cwr)
{
	struct vsr_seq_range burst = { flow->next, flow->next + BURST };

	if (vsr_ecn_needs_draw(&flow->ecn_test))
		vsr_ecn_draw(&flow->ecn_test, flow->random);
	flow->next = burst.end;
	return vsr_ecn_note_burst(&flow->ecn_test, burst, MSS, cwr, !flow->congested,
				  flow->retransmits);
}

/* ACKs all but @unacked bytes. Returns whether an ECE is hidden from TCP. */
static bool ack(struct flow *flow, u32 unacked, bool ece)
{
	struct vsr_ecn_ack in = {
		.ack = flow->next - unacked, .retransmits = flow->retransmits,
		.echo = ece, .accurate = flow->accurate,
	};

	return vsr_ecn_note_ack(&flow->ecn_test, &in);
}

/* Returns how many bytes were sent before the CE-marked burst. */
static u32 mark(struct flow *flow)
{
	enum vsr_ecn_action action;
	u32 sent = 0;

	while ((action = send(flow, false)) == VSR_ECN_LEAVE) {
		sent += BURST;
		expect(sent <= 16384 * KIB);
	}
	expect(action == VSR_ECN_MARK_COPY || action == VSR_ECN_MARK_FIRST);
	return sent;
}

static void echo(struct flow *flow)
{
	expect(ack(flow, 0, true) && send(flow, false) == VSR_ECN_ADD_CWR);
	expect(!ack(flow, 0, false) && flow->ecn_test.state == VSR_ECN_IDLE);
}

static void stay_silent(struct flow *flow)
{
	expect(!ack(flow, 0, false));
}

TEST(the_ce_mark_falls_where_it_was_drawn_but_never_on_the_first_segments)
{
	struct flow first = begin(), later = begin();
	u32 least = mark(&first);

	later.random = 2 * BURST;
	expect(least >= BURST && mark(&later) == least + 2 * BURST);
}

TEST(ce_marks_are_rare_after_two_echoes_and_prompt_after_a_missing_one)
{
	struct flow flow = begin();

	flow.random = -1U;
	for (int round = 0; round < 2; round++) {
		expect(mark(&flow) < 256 * KIB);
		echo(&flow);
	}
	expect(mark(&flow) > 1024 * KIB);
	stay_silent(&flow);
	expect(mark(&flow) == 0);
}

TEST(a_due_ce_mark_waits_while_tcp_reduces_cwnd)
{
	struct flow flow = begin();

	flow.congested = true;
	for (int round = 0; round < 100; round++)
		expect(send(&flow, false) == VSR_ECN_LEAVE);
	/* It is not drawn again. */
	flow.random = -1U;
	flow.congested = false;
	expect(send(&flow, true) == VSR_ECN_LEAVE);
	expect(mark(&flow) == 0);
}

TEST(our_echo_is_kept_from_tcp_until_our_cwr_arrives)
{
	struct flow flow = begin();

	expect(!ack(&flow, 0, true));
	mark(&flow);
	expect(send(&flow, false) == VSR_ECN_LEAVE);
	expect(ack(&flow, 2 * BURST - 1, true) && flow.ecn_test.state == VSR_ECN_ECHOED);
	expect(ack(&flow, BURST, true) && !ack(&flow, BURST, false));
	expect(send(&flow, false) == VSR_ECN_ADD_CWR);
	expect(send(&flow, false) == VSR_ECN_LEAVE);
	expect(ack(&flow, 2 * BURST, true) && flow.ecn_test.state == VSR_ECN_CLEARING);
	/* ECE that outlasts the CWR signals real congestion. */
	expect(!ack(&flow, 2 * BURST - 1, true) && flow.ecn_test.state == VSR_ECN_IDLE);
}

TEST(an_echo_from_before_our_ce_mark_reaches_tcp)
{
	struct flow flow = begin();

	mark(&flow);
	expect(!ack(&flow, BURST, true) && !ack(&flow, 0, true));
	expect(flow.ecn_test.state == VSR_ECN_IDLE);
}

TEST(tcps_own_cwr_cancels_the_test)
{
	struct flow flow = begin();

	for (int round = 0; round < 5; round++) {
		mark(&flow);
		expect(send(&flow, true) == VSR_ECN_ADD_CWR);
		expect(ack(&flow, BURST, true));
		stay_silent(&flow);
		expect(flow.ecn_test.state == VSR_ECN_IDLE && !flow.ecn_test.silences);
	}
}

TEST(an_echo_is_missing_only_once_the_marked_segment_is_acknowledged)
{
	struct flow flow = begin();

	mark(&flow);
	for (u32 unacked = BURST; unacked > BURST - MSS; unacked--)
		expect(!ack(&flow, unacked, false) && flow.ecn_test.state == VSR_ECN_SET);
	expect(!ack(&flow, BURST - MSS, false) && flow.ecn_test.silences == 1);
}

TEST(two_missing_echoes_in_a_row_end_the_test_for_good)
{
	struct flow flow = begin();

	for (int round = 0; round < 5; round++) {
		mark(&flow);
		stay_silent(&flow);
		mark(&flow);
		echo(&flow);
	}
	for (int round = 0; round < 2; round++) {
		mark(&flow);
		stay_silent(&flow);
	}
	for (int round = 0; round < 1000; round++) {
		expect(send(&flow, one_in(2)) == VSR_ECN_LEAVE && !ack(&flow, 0, one_in(2)));
		expect(flow.ecn_test.state == VSR_ECN_HIDDEN);
	}
}

TEST(a_missing_echo_during_loss_is_ignored)
{
	struct flow flow = begin();

	mark(&flow);
	stay_silent(&flow);
	for (int round = 0; round < 5; round++) {
		mark(&flow);
		flow.retransmits++;
		stay_silent(&flow);
	}
	mark(&flow);
	stay_silent(&flow);
	expect(flow.ecn_test.state == VSR_ECN_HIDDEN);
}

TEST(only_an_increment_that_our_ce_mark_explains_is_taken_off_ace)
{
	struct flow flow = begin();

	flow.accurate = true;
	mark(&flow);
	expect(!ack(&flow, BURST, true) && flow.ecn_test.state == VSR_ECN_IDLE);
	expect(vsr_accecn_real_count(&flow.ecn_test, 6) == 6);
	for (u8 own = 1; own < 20; own++) {
		mark(&flow);
		expect(!ack(&flow, 0, true));
		expect(!ack(&flow, 0, true) && flow.ecn_test.own_bytes == own * MSS);
		expect(vsr_accecn_real_count(&flow.ecn_test, (6 + own) % 8) == 6);
	}
}

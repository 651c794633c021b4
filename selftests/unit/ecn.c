// SPDX-License-Identifier: GPL-2.0
#include "kmod/audit/ecn.h"
#include "test.h"

#define BURST	10000U
#define KIB	1024U

struct flow {
	struct vsr_ecn_test ecn_test;
	u32 next, random;
	u16 retransmits;
	bool congested, one_by_one;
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
	return vsr_ecn_note_burst(&flow->ecn_test, burst, cwr, !flow->congested, flow->retransmits);
}

/* ACKs all but @unacked bytes. Returns whether an ECE is hidden from TCP. */
static bool ack(struct flow *flow, u32 unacked, bool ece)
{
	return vsr_ecn_note_ack(&flow->ecn_test, flow->next - unacked, ece, flow->retransmits,
				flow->one_by_one);
}

/* Returns how many bytes were sent before the CE-marked burst. */
static u32 mark(struct flow *flow)
{
	enum vsr_ecn_action action;
	u32 sent = 0;

	while ((action = send(flow, false)) != VSR_ECN_ADD_CE) {
		sent += BURST;
		expect(action == VSR_ECN_LEAVE && sent <= 4096 * KIB);
	}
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

TEST(the_ce_mark_falls_on_the_burst_that_was_drawn)
{
	for (u32 drawn = BURST - 1; drawn <= BURST; drawn++) {
		struct flow flow = begin();

		flow.random = drawn;
		expect(mark(&flow) == drawn / BURST * BURST);
	}
}

TEST(ce_marks_are_rare_after_an_echo_and_prompt_after_a_missing_one)
{
	struct flow flow = begin();

	flow.random = -1U;
	expect(mark(&flow) < 128 * KIB);
	echo(&flow);
	expect(mark(&flow) > 4096 * KIB - BURST);
	stay_silent(&flow);
	expect(mark(&flow) == 0);
}

TEST(a_due_ce_mark_waits_while_tcp_reduces_cwnd)
{
	struct flow flow = begin();

	flow.congested = true;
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

TEST(a_peer_that_echoes_one_by_one_gets_no_cwr)
{
	struct flow flow = begin();

	flow.one_by_one = true;
	for (int round = 0; round < 5; round++) {
		mark(&flow);
		expect(!ack(&flow, 0, true) && flow.ecn_test.tested);
	}
}

TEST(tcps_own_cwr_cancels_the_test)
{
	struct flow flow = begin();

	for (int round = 0; round < 5; round++) {
		mark(&flow);
		expect(send(&flow, true) == VSR_ECN_ADD_CWR);
		expect(ack(&flow, BURST, true));
		stay_silent(&flow);
		expect(flow.ecn_test.state == VSR_ECN_IDLE && !flow.ecn_test.tested);
	}
}

TEST(an_echo_is_missing_only_once_the_whole_burst_is_acknowledged)
{
	struct flow flow = begin();

	mark(&flow);
	for (u32 unacked = BURST; unacked; unacked--)
		expect(!ack(&flow, unacked, false));
	echo(&flow);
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

	mark(&flow);
	vsr_accecn_note_ack(&flow.ecn_test, flow.next - BURST, true, flow.retransmits);
	expect(flow.ecn_test.state == VSR_ECN_IDLE);
	expect(vsr_accecn_real_count(&flow.ecn_test, 6) == 6);
	for (u8 own = 1; own < 20; own++) {
		mark(&flow);
		vsr_accecn_note_ack(&flow.ecn_test, flow.next, true, flow.retransmits);
		vsr_accecn_note_ack(&flow.ecn_test, flow.next, true, flow.retransmits);
		expect(vsr_accecn_real_count(&flow.ecn_test, (6 + own) % 8) == 6);
	}
}

// SPDX-License-Identifier: GPL-2.0
#include "kmod/proto/undo.h"
#include "test.h"

#define RTT 40000

/* One retransmission, acknowledged after @delay. Sequence numbers and the clock wrap. */
static u32 recover(struct vsr_undo *undo, int round, u32 delay)
{
	u32 una = (round - 5) * 1000 + 1, now = (round - 5) * RTT - 100;

	vsr_undo_retransmit(undo, una, una + 100, now);
	vsr_undo_wait(undo, una, now + delay, RTT);
	return una;
}

static int allowed(struct vsr_undo *undo, int first, int count, u32 delay)
{
	int undone = 0;

	for (int round = first; round < first + count; round++)
		undone += !vsr_undo_deny(undo, recover(undo, round, delay));
	return undone;
}

TEST(reordering_is_always_undone)
{
	struct vsr_undo undo;

	vsr_undo_init(&undo);
	expect(allowed(&undo, 0, 1000, RTT * 7 / 8) == 1000);
	/* Even with the budget spent. */
	expect(allowed(&undo, 1000, 3, RTT) == 2);
	expect(allowed(&undo, 1003, 10, 0) == 10);
}

TEST(real_loss_is_undone_once_in_sixteen)
{
	struct vsr_undo undo;

	vsr_undo_init(&undo);
	expect(allowed(&undo, 0, 1601, RTT * 7 / 8 + 1) == 1 + 100);
}

TEST(credit_cannot_be_hoarded)
{
	struct vsr_undo undo;

	vsr_undo_init(&undo);
	for (int round = 0; round < 200; round++)
		recover(&undo, round, RTT);
	expect(allowed(&undo, 200, 16, RTT) == 2);
}

TEST(a_recovery_pays_once_and_earns_once)
{
	struct vsr_undo undo;

	vsr_undo_init(&undo);
	for (int round = 0; round < 3; round++) {
		u32 episode = recover(&undo, round, RTT);

		expect(vsr_undo_deny(&undo, episode) == (round > 0));
		for (int i = 0; i < 50; i++) {
			vsr_undo_retransmit(&undo, episode, episode + 200 + i, 0);
			expect(!vsr_undo_deny(&undo, episode));
		}
	}
}

TEST(a_recovery_without_a_retransmission_still_pays)
{
	struct vsr_undo undo;
	u32 episode;

	vsr_undo_init(&undo);
	episode = recover(&undo, 0, RTT);
	expect(!vsr_undo_deny(&undo, episode));
	expect(vsr_undo_deny(&undo, episode + 1));
}

/* Retransmits up to 200 at time 0, up to 300 at RTT / 2, and the first again. */
static bool is_late(u32 unacked, u32 now)
{
	struct vsr_undo undo;

	vsr_undo_init(&undo);
	vsr_undo_retransmit(&undo, 100, 200, 0);
	vsr_undo_retransmit(&undo, 100, 300, RTT / 2);
	vsr_undo_retransmit(&undo, 100, 200, RTT / 2 + 1);
	vsr_undo_wait(&undo, unacked, now, RTT);
	return undo.late;
}

TEST(the_oldest_outstanding_retransmission_is_timed)
{
	expect(is_late(199, RTT));
	expect(!is_late(200, RTT));
	expect(is_late(200, 2 * RTT));
	expect(!is_late(300, 2 * RTT));
}

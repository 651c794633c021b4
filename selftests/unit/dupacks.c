// SPDX-License-Identifier: GPL-2.0
#include "kmod/audit/undo.h"
#include "test.h"

#define RTT	40000
#define WINDOW	100
/* The low 32 bits of the clock wrap in the first round trip. */
#define START	((1ULL << 32) - RTT / 2)

/* Returns how many dupacks are accepted of a flood at one instant. */
static u32 flood(struct vsr_dupack_budget *budget, u64 now, u32 window, u32 earlier)
{
	u32 accepted = 0;

	for (int i = 0; i < 10 * WINDOW; i++)
		accepted += vsr_dupack_is_plausible(budget, now, RTT, window, earlier);
	return accepted;
}

TEST(at_most_cwnd_dupacks_may_come_at_once_however_long_the_pause)
{
	struct vsr_dupack_budget budget = {};

	expect(flood(&budget, START, WINDOW, 0) == WINDOW);
	expect(flood(&budget, START + RTT, WINDOW, 0) == WINDOW);
	expect(flood(&budget, START + RTT + (1ULL << 32), WINDOW, 0) == WINDOW);
}

TEST(a_flood_is_accepted_at_one_cwnd_per_round_trip)
{
	struct vsr_dupack_budget budget = {};
	u32 accepted = 0;

	for (u64 now = START; now <= START + 10 * RTT; now += RTT / 250)
		accepted += flood(&budget, now, WINDOW, 0);
	expect(accepted == WINDOW + 10 * WINDOW);
}

TEST(one_cwnd_per_round_trip_is_always_accepted)
{
	for (int round = 0; round < 200; round++) {
		/* Whole microseconds apart, or rounding would bring a batch early. */
		u32 window = 4 + random_below(1000), rtt = window * (1 + random_below(400));
		u32 batch = 1 + random_below(window);
		struct vsr_dupack_budget budget = {};

		for (u32 i = 0; i < 5 * window; i++) {
			u64 now = START + (u64)(i - i % batch) * rtt / window;

			expect(vsr_dupack_is_plausible(&budget, now, rtt, window, 0));
		}
	}
}

TEST(prior_cwnd_sets_the_burst_size_but_not_the_rate)
{
	struct vsr_dupack_budget budget = {};

	expect(flood(&budget, START, WINDOW / 2, WINDOW) == WINDOW);
	expect(flood(&budget, START + RTT, WINDOW / 2, WINDOW) == WINDOW / 2);
}

TEST(the_bucket_drains_at_the_rate_of_the_current_cwnd)
{
	struct vsr_dupack_budget budget = {};

	expect(flood(&budget, START, 4, WINDOW) == WINDOW);
	expect(flood(&budget, START + RTT, WINDOW, 0) == WINDOW);
}

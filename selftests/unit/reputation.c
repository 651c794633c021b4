// SPDX-License-Identifier: GPL-2.0
#include "kmod/audit/reputation.h"
#include "test.h"

static void note(struct vsr_reputation *reputation, enum vsr_audit_event event, int times)
{
	while (times--)
		vsr_reputation_update(reputation, event);
}

/* Each miss is followed by an answer, which must not clear it. */
static int misses_to_suspect(enum vsr_audit_event miss)
{
	struct vsr_reputation reputation = {};
	int count;

	for (count = 0; !vsr_reputation_is_suspect(&reputation); count++) {
		expect(count < 100);
		note(&reputation, miss, 1);
		note(&reputation, VSR_CHALLENGE_ANSWERED, 1);
	}
	return count;
}

TEST(a_miss_weighs_less_during_loss_or_at_close)
{
	expect(misses_to_suspect(VSR_CHALLENGE_MISSED) == 1);
	expect(misses_to_suspect(VSR_CHALLENGE_ABANDONED) == 2);
	expect(misses_to_suspect(VSR_CHALLENGE_MISSED_IN_LOSS) == 16);
}

TEST(no_count_wraps_round)
{
	struct vsr_reputation reputation = {};

	note(&reputation, VSR_HOLE_PASSED, 256);
	note(&reputation, VSR_CHALLENGE_MISSED, 1);
	note(&reputation, VSR_EARLY_ACK, 1);
	for (int round = 0; round < 300; round++) {
		u8 undos = reputation.undos;

		note(&reputation, VSR_CHALLENGE_MISSED_IN_LOSS, 1);
		note(&reputation, VSR_DUPACK_WITHOUT_RTX, 1);
		note(&reputation, round % 2 ? VSR_UNDO_ASKED : VSR_UNDO_ASKED_EARLY, 1);
		expect(vsr_reputation_is_suspect(&reputation));
		expect(vsr_reputation_distrusts_dupacks(&reputation));
		expect(reputation.passes && reputation.undos >= undos);
	}
}

TEST(only_an_unbroken_streak_of_answers_clears_suspicion)
{
	struct vsr_reputation reputation = {};

	note(&reputation, VSR_HOLE_PASSED, 2);
	note(&reputation, VSR_CHALLENGE_MISSED, 1);
	note(&reputation, VSR_CHALLENGE_ANSWERED, 15);
	note(&reputation, VSR_CHALLENGE_MISSED_IN_LOSS, 1);
	note(&reputation, VSR_CHALLENGE_ANSWERED, 15);
	expect(vsr_reputation_is_suspect(&reputation) && reputation.passes == 2);
	note(&reputation, VSR_CHALLENGE_ANSWERED, 1);
	/* Its next miss brings a hole as soon as a newcomer's would. */
	expect(!vsr_reputation_is_suspect(&reputation) && !reputation.passes);
}

TEST(a_passed_hole_clears_what_answers_cannot)
{
	struct vsr_reputation reputation = {};

	note(&reputation, VSR_EARLY_ACK, 1);
	note(&reputation, VSR_UNDO_ASKED, 1);
	note(&reputation, VSR_UNDO_FORGED, 1);
	note(&reputation, VSR_CHALLENGE_ANSWERED, 100);
	expect(vsr_reputation_distrusts_dupacks(&reputation));
	expect(reputation.undos && reputation.forged);
	note(&reputation, VSR_CHALLENGE_MISSED, 1);
	note(&reputation, VSR_HOLE_PASSED, 1);
	expect(!vsr_reputation_distrusts_dupacks(&reputation));
	expect(!reputation.undos && !reputation.forged);
	expect(!vsr_reputation_is_suspect(&reputation) && reputation.passes == 1);
}

TEST(a_little_reordering_does_not_make_dupacks_distrusted)
{
	struct vsr_reputation reputation = {};

	note(&reputation, VSR_DUPACK_WITHOUT_RTX, 2);
	expect(!vsr_reputation_distrusts_dupacks(&reputation));
	note(&reputation, VSR_DUPACK_WITHOUT_RTX, 1);
	expect(vsr_reputation_distrusts_dupacks(&reputation));
	expect(!vsr_reputation_is_suspect(&reputation));
}

TEST(a_connection_inherits_all_suspicion_but_at_most_one_pass)
{
	struct vsr_reputation address = {}, own;

	expect(!vsr_reputation_inherit(&address, false).passes);
	note(&address, VSR_HOLE_PASSED, 5);
	note(&address, VSR_EARLY_ACK, 1);
	note(&address, VSR_CHALLENGE_MISSED, 1);
	expect(!vsr_reputation_inherit(&address, false).unanswered);
	expect(!vsr_reputation_inherit(&address, true).passes);
	note(&address, VSR_CHALLENGE_ANSWERED, 15);
	own = vsr_reputation_inherit(&address, false);
	note(&own, VSR_CHALLENGE_ANSWERED, 1);
	expect(vsr_reputation_is_suspect(&own));
	expect(vsr_reputation_distrusts_dupacks(&own) && own.passes == 1);
}

TEST(holes_grow_rarer_with_passes_but_never_stop)
{
	for (unsigned int passes = 0; passes < 256; passes++) {
		u32 usual = vsr_hole_gap(passes, false), leash = vsr_hole_gap(passes, true);

		expect(leash > 0 && leash <= usual && (passes > 2 || leash < usual));
		expect(vsr_hole_gap(passes + 1, false) >= usual + (passes < 2));
		expect(vsr_hole_gap(passes + 1, true) >= leash + (passes < 3));
	}
	expect(vsr_hole_gap(255, true) == vsr_hole_gap(255, false));
}

TEST(challenges_thin_out_only_for_a_peer_that_passes_holes_and_does_not_answer)
{
	struct vsr_reputation reputation = {};
	u32 usual = vsr_challenge_gap(&reputation);

	note(&reputation, VSR_CHALLENGE_MISSED, 5);
	expect(vsr_challenge_gap(&reputation) == usual);
	note(&reputation, VSR_HOLE_PASSED, 1);
	note(&reputation, VSR_CHALLENGE_MISSED_IN_LOSS, 1);
	expect(vsr_challenge_gap(&reputation) == usual);
	note(&reputation, VSR_CHALLENGE_MISSED, 1);
	expect(vsr_challenge_gap(&reputation) > usual);
	note(&reputation, VSR_CHALLENGE_ANSWERED, 1);
	expect(vsr_challenge_gap(&reputation) == usual);
}

TEST(a_fast_flow_is_challenged_by_time_and_a_long_one_by_its_flight)
{
	expect(vsr_challenge_gap_at_speed(3000000, 40000) == 1000000);
	expect(vsr_challenge_gap_at_speed(250000, 2000) == 500000);
	expect(vsr_challenge_gap_at_speed(65536, 0) == 4 << 20);
	expect(vsr_challenge_gap_at_speed(30 << 20, 100) == 10 << 20);
	expect(vsr_challenge_gap_at_speed(0, 100) == 0);
}

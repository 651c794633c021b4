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

TEST(a_miss_weighs_less_during_loss)
{
	expect(misses_to_suspect(VSR_CHALLENGE_MISSED) == 1);
	expect(misses_to_suspect(VSR_CHALLENGE_MISSED_IN_LOSS) > 2);
}

TEST(no_count_wraps_round)
{
	struct vsr_reputation reputation = {};

	note(&reputation, VSR_HOLE_PASSED, 1);
	note(&reputation, VSR_CHALLENGE_MISSED, 1);
	note(&reputation, VSR_EARLY_ACK, 1);
	for (int round = 0; round < 300; round++) {
		u8 undos = reputation.undos;

		note(&reputation, VSR_CHALLENGE_MISSED_IN_LOSS, 1);
		note(&reputation, VSR_DUPACK_WITHOUT_RTX, 1);
		note(&reputation, round % 2 ? VSR_UNDO_ASKED : VSR_UNDO_ASKED_EARLY, 1);
		expect(vsr_reputation_is_suspect(&reputation));
		expect(vsr_reputation_distrusts_dupacks(&reputation));
		expect(reputation.passed && reputation.undos >= undos);
	}
}

TEST(only_an_unbroken_streak_of_answers_clears_suspicion)
{
	struct vsr_reputation reputation = {};

	note(&reputation, VSR_HOLE_PASSED, 1);
	note(&reputation, VSR_CHALLENGE_MISSED, 1);
	note(&reputation, VSR_CHALLENGE_ANSWERED, 15);
	note(&reputation, VSR_CHALLENGE_MISSED_IN_LOSS, 1);
	note(&reputation, VSR_CHALLENGE_ANSWERED, 15);
	expect(vsr_reputation_is_suspect(&reputation) && reputation.passed);
	note(&reputation, VSR_CHALLENGE_ANSWERED, 1);
	/* Its next miss brings a hole as soon as a newcomer's would. */
	expect(!vsr_reputation_is_suspect(&reputation) && !reputation.passed);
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
	expect(!vsr_reputation_is_suspect(&reputation) && reputation.passed);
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

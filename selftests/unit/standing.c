// SPDX-License-Identifier: GPL-2.0
#include "kmod/proto/standing.h"
#include "test.h"

static void note(struct vsr_standing *standing, enum vsr_finding finding, int times)
{
	while (times--)
		vsr_standing_note(standing, finding);
}

/* With an answer after each, which must not wipe it out. */
static int misses_to_suspect(enum vsr_finding miss)
{
	struct vsr_standing standing = {};
	int count;

	for (count = 0; !vsr_standing_is_suspect(&standing); count++) {
		expect(count < 100);
		note(&standing, miss, 1);
		note(&standing, VSR_ANSWERED, 1);
	}
	return count;
}

TEST(a_miss_weighs_less_the_better_its_excuse)
{
	expect(misses_to_suspect(VSR_MISSED) == 1);
	expect(misses_to_suspect(VSR_ABANDONED) == 2);
	expect(misses_to_suspect(VSR_MISSED_AMID_LOSS) == 16);
}

TEST(no_count_wraps_round)
{
	struct vsr_standing standing = {};

	note(&standing, VSR_PASSED, 256);
	note(&standing, VSR_MISSED, 1);
	note(&standing, VSR_JUMPED, 1);
	for (int round = 0; round < 300; round++) {
		u8 undos = standing.undos;

		note(&standing, VSR_MISSED_AMID_LOSS, 1);
		note(&standing, VSR_WAVERED, 1);
		note(&standing, round % 2 ? VSR_UNDID : VSR_UNDID_EARLY, 1);
		expect(vsr_standing_is_suspect(&standing) && vsr_standing_wavers(&standing));
		expect(standing.passes && standing.undos >= undos);
	}
}

TEST(only_an_unbroken_streak_of_answers_clears_suspicion)
{
	struct vsr_standing standing = {};

	note(&standing, VSR_PASSED, 2);
	note(&standing, VSR_MISSED, 1);
	note(&standing, VSR_ANSWERED, 15);
	note(&standing, VSR_MISSED_AMID_LOSS, 1);
	note(&standing, VSR_ANSWERED, 15);
	expect(vsr_standing_is_suspect(&standing) && standing.passes == 2);
	note(&standing, VSR_ANSWERED, 1);
	/* Its next miss brings a hole as soon as a newcomer's would. */
	expect(!vsr_standing_is_suspect(&standing) && !standing.passes);
}

TEST(a_passed_hole_clears_what_answers_cannot)
{
	struct vsr_standing standing = {};

	note(&standing, VSR_JUMPED, 1);
	note(&standing, VSR_UNDID, 1);
	note(&standing, VSR_FORGED, 1);
	note(&standing, VSR_ANSWERED, 100);
	expect(vsr_standing_wavers(&standing) && standing.undos && standing.forged);
	note(&standing, VSR_MISSED, 1);
	note(&standing, VSR_PASSED, 1);
	expect(!vsr_standing_wavers(&standing) && !standing.undos && !standing.forged);
	expect(!vsr_standing_is_suspect(&standing) && standing.passes == 1);
}

TEST(a_little_reordering_is_not_wavering)
{
	struct vsr_standing standing = {};

	note(&standing, VSR_WAVERED, 2);
	expect(!vsr_standing_wavers(&standing));
	note(&standing, VSR_WAVERED, 1);
	expect(vsr_standing_wavers(&standing) && !vsr_standing_is_suspect(&standing));
}

TEST(a_connection_inherits_all_doubt_but_little_credit)
{
	struct vsr_standing address = {}, own;

	expect(!vsr_standing_inherit(&address, false).passes);
	note(&address, VSR_PASSED, 5);
	note(&address, VSR_JUMPED, 1);
	note(&address, VSR_MISSED, 1);
	expect(!vsr_standing_inherit(&address, false).unanswered);
	expect(!vsr_standing_inherit(&address, true).passes);
	note(&address, VSR_ANSWERED, 15);
	own = vsr_standing_inherit(&address, false);
	note(&own, VSR_ANSWERED, 1);
	expect(vsr_standing_is_suspect(&own) && vsr_standing_wavers(&own) && own.passes == 1);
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
	struct vsr_standing standing = {};
	u32 usual = vsr_challenge_gap(&standing);

	note(&standing, VSR_MISSED, 5);
	expect(vsr_challenge_gap(&standing) == usual);
	note(&standing, VSR_PASSED, 1);
	note(&standing, VSR_MISSED_AMID_LOSS, 1);
	expect(vsr_challenge_gap(&standing) == usual);
	note(&standing, VSR_MISSED, 1);
	expect(vsr_challenge_gap(&standing) > usual);
	note(&standing, VSR_ANSWERED, 1);
	expect(vsr_challenge_gap(&standing) == usual);
}

TEST(a_fast_flow_is_challenged_by_time_and_a_long_one_by_its_flight)
{
	expect(vsr_challenge_gap_at_speed(3000000, 40000) == 1000000);
	expect(vsr_challenge_gap_at_speed(250000, 2000) == 500000);
	expect(vsr_challenge_gap_at_speed(65536, 0) == 4 << 20);
	expect(vsr_challenge_gap_at_speed(30 << 20, 100) == 10 << 20);
	expect(vsr_challenge_gap_at_speed(0, 100) == 0);
}

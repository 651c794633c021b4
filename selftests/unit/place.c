// SPDX-License-Identifier: GPL-2.0
/* Where holes are placed. hole.c tests what happens next. */
#include "kmod/audit/hole.h"
#include "test.h"

#define MSS	1448U
#define KIB	1024U
#define GAP	(64 * KIB)
#define SEQ	(-20000U)
#define NOWHERE	(-1)

static const struct vsr_place bulk = { .size = MSS, .queued = 1024 * KIB, .ca_open = true };

/* Sends bursts of @len bytes into the same @place. Returns the offset of the hole. */
static s64 find(struct vsr_hole *hole, struct vsr_place place, u32 len)
{
	for (u32 sent = 0; sent < 16384 * KIB; sent += len) {
		place.burst = (struct vsr_seq_range){ SEQ + sent, SEQ + sent + len };
		if (vsr_hole_find_place(hole, &place)) {
			u32 start = hole->range.start - place.burst.start;

			/* One whole segment of the burst. */
			expect(start < len && start % place.size == 0);
			expect(hole->range.end - hole->range.start == min(place.size, len - start));
			return sent + start;
		}
	}
	return NOWHERE;
}

static s64 find_due(struct vsr_place place, u32 len, u32 gap)
{
	struct vsr_hole hole = {};

	vsr_hole_draw(&hole, gap, 0);
	return find(&hole, place, len);
}

static bool is_just_past(s64 offset, u32 mark, u32 len)
{
	return offset >= mark && offset < mark + len;
}

TEST(in_bulk_data_the_hole_is_the_segment_that_was_drawn)
{
	for (int round = 0; round < 10000; round++) {
		u32 drawn = random_below(GAP);
		struct vsr_hole hole = {};
		s64 offset;

		vsr_hole_draw(&hole, GAP, drawn << 16);
		offset = find(&hole, bulk, one_in(2) ? MSS : 100 + random_below(45 * MSS));
		expect(offset >= 0 && drawn - offset < hole.range.end - hole.range.start);
		expect(offset <= drawn);
	}
}

TEST(the_largest_draw_is_still_within_the_gap)
{
	struct vsr_hole hole = {};

	vsr_hole_draw(&hole, 12288 * KIB, -1U);
	expect(is_just_past(find(&hole, bulk, 44 * MSS), 12288 * KIB - MSS, MSS));
}

TEST(only_a_shorter_gap_is_drawn_again_and_never_puts_the_hole_off)
{
	struct vsr_hole hole = {};

	expect(!vsr_hole_needs_draw(&hole, 0) && vsr_hole_needs_draw(&hole, 4 * GAP));
	vsr_hole_draw(&hole, 4 * GAP, -1U);
	expect(!vsr_hole_needs_draw(&hole, 4 * GAP) && !vsr_hole_needs_draw(&hole, 8 * GAP));
	expect(vsr_hole_needs_draw(&hole, 2 * GAP));
	vsr_hole_draw(&hole, 2 * GAP, 1U << 30);
	vsr_hole_draw(&hole, GAP, -1U);
	expect(find(&hole, bulk, MSS) == GAP / 2 / MSS * MSS);
}

TEST(a_draw_ends_with_its_hole_or_with_the_need_for_one)
{
	for (int opened = 0; opened < 2; opened++) {
		struct vsr_hole hole = {};

		vsr_hole_draw(&hole, GAP, 0);
		expect(find(&hole, bulk, MSS) == 0);
		if (opened)
			vsr_hole_open(&hole, 0);
		else
			expect(!vsr_hole_needs_draw(&hole, 0));
		expect(vsr_hole_needs_draw(&hole, GAP));
		vsr_hole_draw(&hole, GAP, -1U);
		expect(find(&hole, bulk, MSS) >= GAP - MSS);
	}
}

TEST(an_ideal_place_is_outside_recovery_with_a_window_of_data_after_it)
{
	struct vsr_place place = bulk;

	place.flight = 20 * MSS;
	place.queued = 21 * MSS;
	expect(find_due(place, 2 * MSS, GAP) == 0);
	place.queued--;
	expect(is_just_past(find_due(place, 2 * MSS, GAP), GAP, 2 * MSS));

	/* However small the window, enough for three duplicate ACKs must follow. */
	place.flight = 0;
	place.queued = 4 * MSS;
	expect(find_due(place, MSS, GAP) == 0);
	place.queued--;
	expect(is_just_past(find_due(place, MSS, GAP), GAP, MSS));

	place = bulk;
	place.ca_open = false;
	expect(is_just_past(find_due(place, MSS, GAP), GAP, MSS));
}

TEST(short_responses_get_a_hole_later)
{
	struct vsr_place place = { .size = MSS, .ca_open = true };

	expect(is_just_past(find_due(place, 2 * MSS + 1, GAP), GAP, 2 * MSS + 1));
	expect(is_just_past(find_due(place, 2 * MSS, GAP), 2 * GAP, 2 * MSS));
	expect(is_just_past(find_due(place, MSS + 1, GAP), 2 * GAP, MSS + 1));
}

TEST(a_long_gap_does_not_lengthen_the_wait_for_a_place)
{
	struct vsr_place place = { .size = MSS };

	expect(is_just_past(find_due(place, 2 * MSS, 12288 * KIB), 256 * KIB, 2 * MSS));
}

TEST(single_segments_get_a_hole_only_if_they_are_back_to_back)
{
	struct vsr_place place = { .size = MSS, .flight = 3 * MSS, .ca_open = true };

	expect(find_due(place, 100, GAP) == NOWHERE);
	expect(find_due(place, MSS, GAP) == NOWHERE);
	place.back_to_back = true;
	expect(is_just_past(find_due(place, 100, GAP), 2 * GAP, 100));
}

TEST(a_hole_stays_due_through_gigabytes_of_a_thin_stream)
{
	struct vsr_place thin = { .size = 60000, .ca_open = true };
	struct vsr_hole hole = {};

	vsr_hole_draw(&hole, GAP, -1U);
	for (int round = 0; round < 200; round++)
		expect(find(&hole, thin, thin.size) == NOWHERE);
	expect(find(&hole, bulk, MSS) == 0);
}

TEST(a_hole_never_comes_straight_after_a_copy)
{
	struct vsr_place place = bulk;

	place.after_copy = true;
	expect(find_due(place, 10 * MSS, GAP) == MSS);
	expect(find_due(place, MSS, GAP) == NOWHERE);
}

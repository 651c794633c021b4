// SPDX-License-Identifier: GPL-2.0
/* Weighs findings, and spaces the tests. */
#include <linux/kernel.h>
#include <linux/math64.h>

#include "standing.h"

#define KIB 1024
#define MIB (1024 * KIB)

/* One unexplained miss calls for a hole, since a liar may overload its path only a little. */
#define SUSPECT			16
/* Amid losses, Linux compresses its ACKs, and most D-SACKs with them. */
#define EXCUSED_WEIGHT		1
#define ABANDONED_WEIGHT	8
#define LONG_STREAK		16
#define WAVERS_MAX		3

/* A copy in this many bytes adds 0.7% to the wire. */
#define CHALLENGE_GAP		(192 * KIB)
/* However large the window, the slots hold all that is open in it. */
#define CHALLENGES_PER_FLIGHT	3
/* A copy draws a run of quick ACKs, which costs both ends more than the copy does. */
#define CHALLENGE_INTERVAL_US	4000
#define FAST_GAP_MAX		(4 * MIB)

static void add(u8 *count, unsigned int amount, unsigned int limit)
{
	*count = min(*count + amount, limit);
}

static void miss(struct vsr_standing *standing, unsigned int weight)
{
	add(&standing->suspicion, weight, SUSPECT);
	standing->streak = 0;
	standing->unanswered = true;
}

void vsr_standing_note(struct vsr_standing *standing, enum vsr_finding finding)
{
	switch (finding) {
	case VSR_ANSWERED:
		standing->unanswered = false;
		add(&standing->streak, 1, LONG_STREAK);
		/* So good a peer's next misses will mean something. */
		if (standing->streak == LONG_STREAK) {
			standing->suspicion = 0;
			standing->passes = 0;
		}
		break;
	case VSR_MISSED:
		miss(standing, SUSPECT);
		break;
	case VSR_MISSED_AMID_LOSS:
		miss(standing, EXCUSED_WEIGHT);
		break;
	case VSR_ABANDONED:
		miss(standing, ABANDONED_WEIGHT);
		break;
	case VSR_PASSED:
		*standing = (struct vsr_standing){ .passes = standing->passes };
		add(&standing->passes, 1, 255);
		break;
	case VSR_WAVERED:
		add(&standing->wavers, 1, WAVERS_MAX);
		break;
	case VSR_JUMPED:
		standing->wavers = WAVERS_MAX;
		break;
	case VSR_UNDID:
		add(&standing->undos, VSR_UNDO_WEIGHT, 255);
		break;
	case VSR_UNDID_EARLY:
		add(&standing->undos, 1, 255);
		break;
	case VSR_FORGED:
		standing->forged = true;
		break;
	}
}

struct vsr_standing vsr_standing_inherit(const struct vsr_standing *address, bool probation)
{
	struct vsr_standing own = *address;

	/* The holes may have been passed by another host behind the same address. */
	own.passes = !probation && address->passes;
	own.streak = 0;
	own.unanswered = false;
	return own;
}

bool vsr_standing_is_suspect(const struct vsr_standing *standing)
{
	return standing->suspicion == SUSPECT;
}

bool vsr_standing_wavers(const struct vsr_standing *standing)
{
	return standing->wavers == WAVERS_MAX;
}

u32 vsr_hole_gap(unsigned int passes, bool probation)
{
	static const u32 usual[] = { 64 * KIB, 4 * MIB, 12 * MIB };
	static const u32 short_leash[] = { 12 * KIB, 384 * KIB, 4 * MIB, 12 * MIB };

	if (probation)
		return short_leash[min_t(unsigned int, passes, ARRAY_SIZE(short_leash) - 1)];
	return usual[min_t(unsigned int, passes, ARRAY_SIZE(usual) - 1)];
}

u32 vsr_challenge_gap(const struct vsr_standing *standing)
{
	/* A peer that passes holes but answers nothing will hardly begin to. */
	if (vsr_standing_is_suspect(standing) && standing->passes && standing->unanswered)
		return 8 * CHALLENGE_GAP;
	return CHALLENGE_GAP;
}

u32 vsr_challenge_gap_at_speed(u32 flight, u32 rtt_us)
{
	u64 per_interval = div_u64((u64)flight * CHALLENGE_INTERVAL_US, max(rtt_us, 1U));

	return max_t(u32, flight / CHALLENGES_PER_FLIGHT, min_t(u64, per_interval, FAST_GAP_MAX));
}

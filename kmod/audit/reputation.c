// SPDX-License-Identifier: GPL-2.0
/* Updates a reputation for each event, and derives the distances between tests from it. */
#include <linux/kernel.h>
#include <linux/math64.h>

#include "reputation.h"

#define KIB 1024
#define MIB (1024 * KIB)

/* One unexplained miss calls for a hole, since a liar may overload its path only a little. */
#define SUSPECT			16
/* During loss recovery Linux compresses its ACKs, which drops most D-SACKs. */
#define IN_LOSS_WEIGHT		1
#define ABANDONED_WEIGHT	8
#define LONG_STREAK		16
#define DUPACKS_WITHOUT_RTX_MAX	3

/* One challenge in this many bytes adds 0.7% to the traffic. */
#define CHALLENGE_GAP		(192 * KIB)
/* Few enough that the open challenges fit in VSR_CHALLENGES slots, whatever cwnd is. */
#define CHALLENGES_PER_FLIGHT	3
/* A challenge puts the peer in quickack mode, which costs both ends more than the copy does. */
#define CHALLENGE_INTERVAL_US	4000
#define FAST_GAP_MAX		(4 * MIB)

static void add(u8 *count, unsigned int amount, unsigned int limit)
{
	*count = min(*count + amount, limit);
}

static void miss(struct vsr_reputation *reputation, unsigned int weight)
{
	add(&reputation->suspicion, weight, SUSPECT);
	reputation->streak = 0;
	reputation->unanswered = true;
}

void vsr_reputation_update(struct vsr_reputation *reputation, enum vsr_audit_event event)
{
	switch (event) {
	case VSR_CHALLENGE_ANSWERED:
		reputation->unanswered = false;
		add(&reputation->streak, 1, LONG_STREAK);
		/* This peer answers reliably, so its next miss should bring a hole promptly. */
		if (reputation->streak == LONG_STREAK) {
			reputation->suspicion = 0;
			reputation->passes = 0;
		}
		break;
	case VSR_CHALLENGE_MISSED:
		miss(reputation, SUSPECT);
		break;
	case VSR_CHALLENGE_MISSED_IN_LOSS:
		miss(reputation, IN_LOSS_WEIGHT);
		break;
	case VSR_CHALLENGE_ABANDONED:
		miss(reputation, ABANDONED_WEIGHT);
		break;
	case VSR_HOLE_PASSED:
		*reputation = (struct vsr_reputation){ .passes = reputation->passes };
		add(&reputation->passes, 1, 255);
		break;
	case VSR_DUPACK_WITHOUT_RTX:
		add(&reputation->dupacks_without_rtx, 1, DUPACKS_WITHOUT_RTX_MAX);
		break;
	case VSR_EARLY_ACK:
		reputation->dupacks_without_rtx = DUPACKS_WITHOUT_RTX_MAX;
		break;
	case VSR_UNDO_ASKED:
		add(&reputation->undos, VSR_UNDO_WEIGHT, 255);
		break;
	case VSR_UNDO_ASKED_EARLY:
		add(&reputation->undos, 1, 255);
		break;
	case VSR_UNDO_FORGED:
		reputation->forged = true;
		break;
	default:
		break;
	}
}

struct vsr_reputation vsr_reputation_inherit(const struct vsr_reputation *address, bool probation)
{
	struct vsr_reputation own = *address;

	/* The holes may have been passed by another host behind the same address. */
	own.passes = !probation && address->passes;
	own.streak = 0;
	own.unanswered = false;
	return own;
}

bool vsr_reputation_is_suspect(const struct vsr_reputation *reputation)
{
	return reputation->suspicion == SUSPECT;
}

bool vsr_reputation_distrusts_dupacks(const struct vsr_reputation *reputation)
{
	return reputation->dupacks_without_rtx == DUPACKS_WITHOUT_RTX_MAX;
}

u32 vsr_hole_gap(unsigned int passes, bool probation)
{
	static const u32 usual[] = { 64 * KIB, 4 * MIB, 12 * MIB };
	static const u32 on_probation[] = { 12 * KIB, 384 * KIB, 4 * MIB, 12 * MIB };

	if (probation)
		return on_probation[min_t(unsigned int, passes, ARRAY_SIZE(on_probation) - 1)];
	return usual[min_t(unsigned int, passes, ARRAY_SIZE(usual) - 1)];
}

u32 vsr_challenge_gap(const struct vsr_reputation *reputation)
{
	/* A peer that passes holes but answers no challenge probably lacks D-SACK. */
	if (vsr_reputation_is_suspect(reputation) && reputation->passes && reputation->unanswered)
		return 8 * CHALLENGE_GAP;
	return CHALLENGE_GAP;
}

u32 vsr_challenge_gap_at_speed(u32 flight, u32 rtt_us)
{
	u64 per_interval = div_u64((u64)flight * CHALLENGE_INTERVAL_US, max(rtt_us, 1U));

	return max_t(u32, flight / CHALLENGES_PER_FLIGHT, min_t(u64, per_interval, FAST_GAP_MAX));
}

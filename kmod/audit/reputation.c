// SPDX-License-Identifier: GPL-2.0
/* Updates a reputation for each event. */
#include <linux/kernel.h>

#include "reputation.h"

/*
 * One unexplained miss calls for a hole, since a liar may overload its path only a little. It
 * takes this many while the peer reports losses, which the challenges then share.
 */
#define SUSPECT			8
#define LONG_STREAK		16
#define DUPACKS_WITHOUT_RTX_MAX	3

static u8 add(u8 count, unsigned int amount, unsigned int limit)
{
	return min(count + amount, limit);
}

void vsr_reputation_update(struct vsr_reputation *reputation, enum vsr_audit_event event)
{
	switch (event) {
	case VSR_CHALLENGE_ANSWERED:
		reputation->streak = add(reputation->streak, 1, LONG_STREAK);
		/* This peer answers reliably, so its next miss should bring a hole promptly. */
		if (reputation->streak == LONG_STREAK) {
			reputation->suspicion = 0;
			reputation->passed = false;
		}
		break;
	case VSR_CHALLENGE_MISSED:
	case VSR_CHALLENGE_MISSED_IN_LOSS:
		reputation->suspicion = add(reputation->suspicion,
					    event == VSR_CHALLENGE_MISSED ? SUSPECT : 1, SUSPECT);
		reputation->streak = 0;
		break;
	case VSR_HOLE_PASSED:
		*reputation = (struct vsr_reputation){ .passed = true };
		break;
	case VSR_DUPACK_WITHOUT_RTX:
		reputation->dupacks_without_rtx = add(reputation->dupacks_without_rtx, 1,
						      DUPACKS_WITHOUT_RTX_MAX);
		break;
	case VSR_EARLY_ACK:
		reputation->dupacks_without_rtx = DUPACKS_WITHOUT_RTX_MAX;
		break;
	case VSR_UNDO_ASKED:
		reputation->undos = add(reputation->undos, VSR_UNDO_WEIGHT, 255);
		break;
	case VSR_UNDO_ASKED_EARLY:
		reputation->undos = add(reputation->undos, 1, 255);
		break;
	case VSR_UNDO_FORGED:
		reputation->forged = true;
		break;
	default:
		break;
	}
}

bool vsr_reputation_is_suspect(const struct vsr_reputation *reputation)
{
	return reputation->suspicion == SUSPECT;
}

bool vsr_reputation_distrusts_dupacks(const struct vsr_reputation *reputation)
{
	return reputation->dupacks_without_rtx == DUPACKS_WITHOUT_RTX_MAX;
}

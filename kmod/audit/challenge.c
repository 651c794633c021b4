// SPDX-License-Identifier: GPL-2.0
/* Picks the range of a challenge, matches D-SACKs to it, and times it out. */
#include <linux/kernel.h>

#include "challenge.h"

/* A byte-limited queue drops fewer small packets, so trim only a little off each end. */
#define TRIM_MAX	128U
#define SEGMENT_MIN	16U
/* The delay that scheduling and wireless aggregation may put between an ACK and the D-SACK. */
#define SLACK_US	2000

bool vsr_challenge_pick(struct vsr_seq_range burst, u32 size, u32 random,
			struct vsr_seq_range *range)
{
	u32 len = burst.end - burst.start, trim;

	size = min(size, len);
	if (size < SEGMENT_MIN)
		return false;
	/* Within one segment, so that the D-SACK is the same if the copy overtakes it. */
	range->start = burst.start;
	size = min_t(u32, size, VSR_CHALLENGE_LEN_MAX);
	trim = min(size / 4, TRIM_MAX);
	range->end = range->start + size - 1 - (random >> 16) % trim;
	range->start += 1 + (random & 0xffff) % trim;
	return true;
}

struct vsr_challenge *vsr_challenge_open(struct vsr_challenges *all, struct vsr_seq_range range,
					 u32 burst_end, u32 now_us)
{
	struct vsr_challenge *challenge = &all->slot[all->next];

	if (challenge->open)
		return NULL;
	*challenge = (struct vsr_challenge){
		.range = range, .burst_end = burst_end, .sent_us = now_us, .open = true,
	};
	all->next = (all->next + 1) % VSR_CHALLENGES;
	all->open++;
	return challenge;
}

static void close_challenge(struct vsr_challenges *all, struct vsr_challenge *challenge)
{
	challenge->open = false;
	all->open--;
}

/*
 * The copy is sent right after its burst, so an honest D-SACK comes right after the burst's ACK. A
 * peer that ACKs optimistically misses the deadline even if the copy arrives.
 */
const struct vsr_challenge *vsr_challenge_overdue(struct vsr_challenges *all, u32 ack, u32 now_us,
						  bool ends)
{
	unsigned int i;

	for (i = 0; i < VSR_CHALLENGES; i++) {
		struct vsr_challenge *challenge = &all->slot[i];

		if (!challenge->open)
			continue;
		if (!challenge->acked && !vsr_before(ack, challenge->burst_end)) {
			challenge->acked = true;
			challenge->deadline_us = now_us + SLACK_US +
						 (now_us - challenge->sent_us) / 2;
		}
		if (ends || (challenge->acked && vsr_before(challenge->deadline_us, now_us))) {
			close_challenge(all, challenge);
			return challenge;
		}
	}
	return NULL;
}

enum vsr_report vsr_challenge_read(struct vsr_challenges *all, struct vsr_seq_range block,
				   const struct vsr_challenge **answered)
{
	struct vsr_challenge *alike = NULL;
	unsigned int i;

	for (i = 0; i < VSR_CHALLENGES; i++) {
		struct vsr_challenge *challenge = &all->slot[(all->next + i) % VSR_CHALLENGES];
		struct vsr_seq_range range = challenge->range;

		if (range.start == range.end || block.end - block.start != range.end - range.start)
			continue;
		if (block.start != range.start && block.start != range.start + all->shift) {
			if (challenge->open && !alike)
				alike = challenge;
			continue;
		}
		if (!challenge->open)
			return VSR_REPORT_IDLE;
		close_challenge(all, challenge);
		*answered = challenge;
		return VSR_REPORT_ANSWER;
	}
	if (!alike)
		return VSR_REPORT_FOREIGN;

	/*
	 * Some firewalls shift sequence numbers but not SACK blocks. A length alone could be
	 * guessed, so it only teaches the shift for the next answer, and this challenge will count
	 * as missed.
	 */
	all->shift = block.start - alike->range.start;
	alike->range.end = alike->range.start;
	return VSR_REPORT_IDLE;
}

/* SPDX-License-Identifier: GPL-2.0 */
/* Challenges: duplicates of secret ranges, which only a peer that receives them can D-SACK. */
#ifndef _VSR_CHALLENGE_H
#define _VSR_CHALLENGE_H

#include "../proto/sequence.h"

/*
 * The copy follows a burst and shares the path's losses, so the D-SACKs show what really arrives.
 */

#define VSR_CHALLENGES		8
/* With its headers, a copy fits in one page. */
#define VSR_CHALLENGE_LEN_MAX	3072

struct vsr_challenge {
	struct vsr_seq_range range;
	u32 burst_end;
	u32 sent_us;
	u32 deadline_us;	/* valid once @acked */
	u16 retransmits;	/* total_retrans when it was sent */
	bool open;
	bool acked;		/* the peer has ACKed the whole burst */
};

/* A closed challenge stays until its slot is reused, so that a late D-SACK is still recognised. */
struct vsr_challenges {
	struct vsr_challenge slot[VSR_CHALLENGES];
	u32 shift;		/* what a firewall seems to add to SACK blocks */
	u8 next;
	u8 open;
};

/* Picks most of the first segment, of @size bytes, in @burst. Fails if that is too short. */
bool vsr_challenge_pick(struct vsr_seq_range burst, u32 size, u32 random,
			struct vsr_seq_range *range);

/* Returns NULL if too many are open. The caller sets ->retransmits. */
struct vsr_challenge *vsr_challenge_open(struct vsr_challenges *all, struct vsr_seq_range range,
					 u32 burst_end, u32 now_us);

/*
 * Notes an @ack. Closes and returns one overdue challenge, or any open one if the connection
 * @ends.
 */
const struct vsr_challenge *vsr_challenge_overdue(struct vsr_challenges *all, u32 ack, u32 now_us,
						  bool ends);

enum vsr_report {
	VSR_REPORT_FOREIGN,	/* the SACK block is not about a challenge */
	VSR_REPORT_IDLE,	/* it is, but is late or shifted */
	VSR_REPORT_ANSWER,	/* it answers the challenge in @answered */
};

enum vsr_report vsr_challenge_read(struct vsr_challenges *all, struct vsr_seq_range block,
				   const struct vsr_challenge **answered);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Challenges: second copies of secret ranges, which only their receiver can report. */
#ifndef _VSR_CHALLENGE_H
#define _VSR_CHALLENGE_H

#include "../proto/sequence.h"

/*
 * A copy leaves just behind a burst, and a receiver answers it with a D-SACK
 * (RFC 2883). It shares the path's losses, so the answers show what really arrives.
 */

#define VSR_CHALLENGES		8
/* With its headers, a copy fits in one page. */
#define VSR_CHALLENGE_LEN_MAX	3072

struct vsr_challenge {
	struct vsr_seq_range range;
	u32 burst_end;
	u32 sent_us;
	u32 deadline_us;	/* once @acked */
	u16 retransmits;	/* TCP's count, when it left */
	bool open;
	bool acked;		/* the peer has claimed the whole burst */
};

/* A settled challenge stays until its slot is needed, so that a late report is still known. */
struct vsr_challenges {
	struct vsr_challenge slot[VSR_CHALLENGES];
	u32 shift;		/* what a firewall seems to add to SACK blocks */
	u8 next;
	u8 open;
};

/* Picks most of the first segment, of @size bytes, in @burst. Returns whether it can. */
bool vsr_challenge_pick(struct vsr_seq_range burst, u32 size, u32 random,
			struct vsr_seq_range *range);

/* Returns NULL if too many are open. The caller fills in the rest. */
struct vsr_challenge *vsr_challenge_open(struct vsr_challenges *all, struct vsr_seq_range range,
					 u32 burst_end, u32 now_us);

/*
 * Notes an @ack. Settles and returns one challenge whose answer is overdue, or NULL.
 * If the connection @ends, that is each that is open.
 */
const struct vsr_challenge *vsr_challenge_overdue(struct vsr_challenges *all, u32 ack, u32 now_us,
						  bool ends);

enum vsr_report {
	VSR_REPORT_FOREIGN,	/* the block is not about a copy */
	VSR_REPORT_IDLE,	/* it is, but late or inexact */
	VSR_REPORT_ANSWER,	/* it settles the @answered one */
};

enum vsr_report vsr_challenge_read(struct vsr_challenges *all, struct vsr_seq_range block,
				   const struct vsr_challenge **answered);

#endif

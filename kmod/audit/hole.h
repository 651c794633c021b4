/* SPDX-License-Identifier: GPL-2.0 */
/* A hole: a segment that is withheld. A peer that acknowledges it has lied. */
#ifndef _VSR_HOLE_H
#define _VSR_HOLE_H

#include "../proto/option.h"

enum vsr_hole_state {
	VSR_HOLE_NONE,
	VSR_HOLE_OPEN,		/* no byte of it has left */
	VSR_HOLE_RTX_REQUESTED,		/* the same, but TCP has been asked to resend it */
	VSR_HOLE_RETRANSMITTED,	/* it has left, so a claim proves nothing any more */
	VSR_HOLE_CLOSING,	/* it is acknowledged, but not all that left before the repair */
};

/* What the peer does with data behind a gap. */
enum vsr_reassembly {
	VSR_REASSEMBLY_UNKNOWN,
	VSR_QUEUES,
	VSR_DISCARDS,
};

/* What TCP would be slow to do by itself, for lack of SACK blocks. */
enum vsr_rtx_request {
	VSR_RTX_NONE,
	VSR_RTX_FIRST,
	VSR_RTX_ALL,
};

/* Zero to start. */
struct vsr_hole {
	struct vsr_seq_range range;
	u32 limit;		/* if it @stalls, new data from here on waits */
	u32 resent_end;		/* of the repair, once filled */
	u32 high;		/* the end of all that had left by then */
	u32 rtx_us;
	u32 tsval;		/* of the repair */
	s32 countdown;		/* bytes to the next hole; negative when overdue */
	u32 gap;		/* that it was drawn from; 0 if none is due */
	u8 state;
	u8 reassembly;
	bool stalls : 1;
	bool reached : 1;	/* the ACK stands at it */
	bool reported : 1;
	bool sacked : 1;	/* reported, and by a SACK block */
	bool all_requested : 1;	/* TCP was asked to resend what follows it, too */
	bool awaited : 1;	/* it was asked only after the repair, and has not begun */
	bool claimed : 1;
	bool single : 1;	/* exactly one copy of it has left */
};

/* A burst of new data, and what surrounds it. */
struct vsr_place {
	struct vsr_seq_range burst;
	u32 size;		/* of its segments */
	u32 queued;		/* bytes that wait behind it */
	u32 flight;		/* bytes ahead of it */
	bool ca_open;		/* TCP is repairing nothing */
	bool after_copy;	/* the last segment to leave had left before */
	bool kept;		/* the hole is repaired on the way, and TCP never learns of it */
	bool back_to_back;		/* more bursts are likely to follow at once */
};

/* An inbound segment. */
struct vsr_ack {
	u32 ack;
	u32 previous;		/* the ACK before it */
	bool duplicate;
	const struct vsr_options *opts;
};

static inline bool vsr_hole_is_open(const struct vsr_hole *hole)
{
	return hole->state == VSR_HOLE_OPEN || hole->state == VSR_HOLE_RTX_REQUESTED;
}

/* A hole is due within @gap bytes; or none, for 0. Returns whether that calls for a new draw. */
static inline bool vsr_hole_needs_draw(struct vsr_hole *hole, u32 gap)
{
	if (!gap)
		hole->gap = 0;
	return gap && (!hole->gap || gap < hole->gap);
}

void vsr_hole_draw(struct vsr_hole *hole, u32 gap, u32 random);

/* Counts the burst down. Returns true, with the range set, if the hole should be in it. */
bool vsr_hole_find_place(struct vsr_hole *hole, const struct vsr_place *place);
void vsr_hole_open(struct vsr_hole *hole, u32 random);

/* Whether new data at @seq must wait. TCP is @rtx_pending if it has more to retransmit. */
bool vsr_hole_stalls(const struct vsr_hole *hole, u32 seq, bool rtx_pending);

/* Notes a @burst that is not new. Returns true if it is the first to touch the hole. */
bool vsr_hole_note_rtx(struct vsr_hole *hole, struct vsr_seq_range burst, u32 sent_end, u32 tsval);

/* Only the ACK number counts: a firewall can make SACK blocks say anything. */
bool vsr_hole_is_claimed(const struct vsr_hole *hole, u32 ack, u32 sent_end);

/* Whether an ACK of the repair at @now_us is too soon for a path of @rtt_us. */
bool vsr_hole_is_acked_early(const struct vsr_hole *hole, u32 now_us, u32 rtt_us);

/* Whether the peer calls the repair needless, though no other copy ever left. */
bool vsr_hole_is_called_spurious(const struct vsr_hole *hole, const struct vsr_ack *in);

/* Reads a segment that claims no open hole. A duplicate ACK is enough to act on if @trusted. */
enum vsr_rtx_request vsr_hole_read(struct vsr_hole *hole, const struct vsr_ack *in, u32 sent_end,
			      bool trusted);

/*
 * Some stacks stop at a gap and say nothing. The first returns true, once, when the @ack
 * has come to the hole. After a random wait, the last asks for it, unless it was reported.
 */
bool vsr_hole_is_reached(struct vsr_hole *hole, u32 ack);
u32 vsr_hole_timeout_us(u32 rtt_us, u32 random);
enum vsr_rtx_request vsr_hole_time_out(struct vsr_hole *hole, u32 start);

/* Ends a filled hole once TCP has had all acknowledged that left before the repair. */
void vsr_hole_close(struct vsr_hole *hole, u32 acked);

#endif

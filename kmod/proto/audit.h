/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The audit of a legacy peer: when to withhold a segment, and what the peer's
 * answer means. A peer that claims a byte which never left has lied.
 */
#ifndef _VSR_AUDIT_H
#define _VSR_AUDIT_H

#include "option.h"

/* This much of each response is never probed. */
#define VSR_AUDIT_EXEMPT	(256 * 1024)
/* The gap before the first probe, and after one that proved nothing. */
#define VSR_AUDIT_SHORT_GAP	(1024 * 1024)
/* The gap after a probe that the peer passed. */
#define VSR_AUDIT_LONG_GAP	(11 * 1024 * 1024)
/* How long a probe waits for a place with enough data behind it. */
#define VSR_AUDIT_PATIENCE	(256 * 1024)
/* Segments behind a hole that let TCP repair it without a timer. */
#define VSR_AUDIT_FOLLOWERS	4

struct vsr_audit {
	u32 sent_end;		/* nothing from here on has ever left */
	u32 exempt;		/* bytes of this response that are still exempt */
	s32 countdown;		/* bytes to the next probe; negative when overdue */
	bool drained;		/* the last burst emptied the send queue */
	bool asked;		/* the application has read a request since then */
};

struct vsr_probe {
	struct vsr_seq_range hole;
	bool reached;		/* the peer's ACK stands at the hole */
	bool reported;
};

void vsr_audit_init(struct vsr_audit *audit, u32 next_seq, u32 random);

/* Draws the place of the next probe from the next @gap bytes. */
void vsr_audit_schedule(struct vsr_audit *audit, u32 gap, u32 random);

/*
 * Notes a @burst that will leave in segments of @size bytes, with @queued more
 * bytes waiting. Returns true, and the @hole, if a probe is due in it.
 */
bool vsr_audit_send(struct vsr_audit *audit, struct vsr_seq_range burst, u32 size, u32 queued,
		    struct vsr_seq_range *hole);

/* Whether any byte of @range is in the hole. */
static inline bool vsr_probe_touches(const struct vsr_probe *probe, struct vsr_seq_range range)
{
	return vsr_before(range.start, probe->hole.end) && vsr_before(probe->hole.start, range.end);
}

/* Reads a segment from the peer, and returns whether it claims any of the hole. */
bool vsr_probe_is_claimed(struct vsr_probe *probe, const struct vsr_audit *audit, u32 ack,
			  const struct vsr_options *opts);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The tags that a sender has made, for the data that its peer has yet to prove. */
#ifndef _VSR_TAG_LOG_H
#define _VSR_TAG_LOG_H

#include "net.h"
#include "proto/field.h"
#include "proto/sequence.h"

/*
 * The log has two uses. After a failed proof, it shows whether the peer lacks a tag or the path
 * changed the data. And a GSO burst can leave the hook unsegmented ("deferred"), with a random
 * number in its header: its ticket. GSO later finds the tags by that ticket. No key is used after
 * the hook, so whoever alters a burst gets only the tags of the bytes that TCP sent.
 */

/* The tags of one burst or one segment, as first sent. Freed after an RCU grace period. */
struct vsr_tags {
	struct vsr_tags *next;
	struct rhash_head node;
	u64 ticket;		/* 0 if it has none */
	struct vsr_range range;
	u32 size;		/* of each segment but the last */
	u16 count;
	bool ready;		/* the tags are written, which happens without the flow's lock */
	bool redeemed;		/* its ticket has been used */
	struct rcu_head rcu;
	struct vsr_elem tag[];
};

/* Zero to start. The flow's lock guards it. */
struct vsr_tag_log {
	struct vsr_tags *last;	/* of a ring in stream order, so its @next is the oldest */
	u32 resent_end;		/* low bits of the offset after the furthest retransmission */
	u16 ticket_pause;	/* this many more bursts get no ticket */
	bool tickets_tried : 1;
	bool recut : 1;		/* some retransmission was cut smaller than its original */
	bool tickets_work : 1;	/* one has been redeemed */
	bool tickets_fail : 1;	/* the path loses the bursts that have one */
};

/* Returns the entry after @tags, the oldest after NULL, and NULL at the end. */
static inline struct vsr_tags *vsr_tag_log_next(const struct vsr_tag_log *log,
						const struct vsr_tags *tags)
{
	return tags == log->last ? NULL : (tags ?: log->last)->next;
}

static inline void vsr_tags_are_ready(struct vsr_tags *tags)
{
	/* Pairs with each reader of the tags, which may be on another CPU. */
	smp_store_release(&tags->ready, true);
}

/* Whether GSO passes through the module. If not, no ticket could be redeemed. */
extern bool vsr_tickets_enabled;

int vsr_tag_logs_init(void);
void vsr_tag_logs_exit(void);

/* Allocates an entry for the tags of new data. Returns NULL without memory, leaving a gap. */
struct vsr_tags *vsr_tag_log_add(struct vsr_tag_log *log, const struct vsr_net *vn,
				 struct vsr_range range, unsigned int size);

/* Forgets the tags of the data before that @offset, and so voids their tickets. */
void vsr_tag_log_trim(struct vsr_tag_log *log, s64 offset);

/* Notes that @range is retransmitted, in segments of @size. */
void vsr_tag_log_note_rtx(struct vsr_tag_log *log, struct vsr_range range, unsigned int size);

/* Returns false if the burst gets no ticket, and so must be segmented in the hook. */
bool vsr_ticket_issue(struct vsr_tag_log *log, struct vsr_tags *tags);

/* Notes a retransmission at @offset. Returns true on first finding that tickets fail. */
bool vsr_tickets_note_loss(struct vsr_tag_log *log, s64 offset);

/* Under RCU, in any namespace. Returns NULL unless the @ticket is for @len bytes. */
const struct vsr_tags *vsr_ticket_redeem(u64 ticket, unsigned int len);

#endif

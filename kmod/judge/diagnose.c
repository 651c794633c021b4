// SPDX-License-Identifier: GPL-2.0
/* Compares a failed proof's sum of tags with the tags that were sent. */
#include "diagnose.h"

/*
 * A proof has two parts: x, the hash of the data, and y, the sum of the tags. A path that
 * rewrites the data spoils x and leaves y intact. A liar lacks a tag, and so cannot have y.
 * The log begins at the last good claim, so this adds up the tags by which the two claims
 * differ. Their sum must be the difference between the two values of y.
 */

enum cover { COVERS_NONE, COVERS_PART, COVERS_ALL };

static enum cover cover(const struct vsr_claim *claim, struct vsr_range segment)
{
	enum cover found = COVERS_NONE;
	unsigned int i;

	for (i = 0; i <= claim->num_blocks; i++) {
		struct vsr_range range = i ? claim->block[i - 1] : (struct vsr_range){ 0, claim->ack };

		if (range.start <= segment.start && segment.end <= range.end)
			return COVERS_ALL;
		if (range.start < segment.end && segment.start < range.end)
			found = COVERS_PART;
	}
	return found;
}

static s64 end_of(const struct vsr_claim *claim)
{
	s64 end = claim->ack;
	unsigned int i;

	for (i = 0; i < claim->num_blocks; i++)
		end = max(end, claim->block[i].end);
	return end;
}

struct comparison {
	const struct vsr_claim *claim, *good;
	u32 resent_end;
	u32 max_segment;
	u32 merge_room;		/* a segment this short could have joined the one before */
	u64 residue;		/* of y, which ends as 0 if the peer has every tag */
	bool split, merged;	/* the path may have done that to a segment */
};

/* Returns false if the log cannot say what an honest peer's y would be. */
static bool compare(struct comparison *c, struct vsr_range segment, const struct vsr_elem *tag)
{
	enum cover now = cover(c->claim, segment), before = cover(c->good, segment);
	u32 len = segment.end - segment.start;

	/* A retransmission may have had other edges, and its tags are not in the log. */
	if (before == COVERS_PART || (now == COVERS_PART && vsr_before(segment.start, c->resent_end)))
		return false;
	/* A box that splits a segment copies its tag, so a part comes with the tag of the whole. */
	c->split |= now == COVERS_PART;
	if (!now != !before)
		c->residue ^= vsr_short_y(tag);

	/* A box that merges keeps one tag. The receiver notices that only if the result is long. */
	c->merged |= now && !before && len <= c->merge_room;
	c->merge_room = now && !before && len < c->max_segment ? c->max_segment - len : 0;
	return true;
}

enum vsr_diagnosis vsr_diagnose(const struct vsr_session *session, const struct vsr_claim *claim,
				const struct vsr_proof *proof, unsigned int max_segment)
{
	const struct vsr_sender *sender = &session->sender;
	const struct vsr_tags *tags = NULL;
	s64 offset = sender->proven, end;
	struct vsr_claim good;
	struct comparison c = {
		.claim = claim,
		.good = &good,
		.resent_end = session->log.resent_end,
		.max_segment = max_segment,
		.residue = vsr_short_y(&proof->y) ^ sender->proven_y,
	};
	unsigned int i;

	if (claim->ack < sender->proven)
		return VSR_UNCLEAR;
	vsr_sender_last_claim(sender, &good);
	for (end = max(end_of(claim), end_of(&good)); offset < end;) {
		tags = vsr_tag_log_next(&session->log, tags);
		/* Pairs with vsr_tags_are_ready(). */
		if (!tags || tags->range.start > offset || !smp_load_acquire(&tags->ready))
			return VSR_UNCLEAR;
		for (i = 0, offset = tags->range.start; i < tags->count && offset < end; i++) {
			struct vsr_range segment = { offset, min(offset + tags->size, tags->range.end) };

			if (!compare(&c, segment, &tags->tag[i]))
				return VSR_UNCLEAR;
			offset = segment.end;
		}
	}
	if (c.residue)
		return c.merged ? VSR_UNCLEAR : VSR_LACKS_TAG;
	return c.split ? VSR_UNCLEAR : VSR_HAS_ALL_TAGS;
}

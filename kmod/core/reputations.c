// SPDX-License-Identifier: GPL-2.0
/* The table of standings, by address and by site. */
#include "peers.h"

#define CAPACITY 16384
#define LIFETIME (10 * 60 * HZ)

struct record {
	struct vsr_entry entry;
	struct vsr_reputation reputation;
};

static struct vsr_table table __read_mostly;

int vsr_reputations_init(void)
{
	return vsr_table_init(&table, CAPACITY, sizeof(struct record));
}

void vsr_reputations_exit(void)
{
	vsr_table_destroy(&table);
}

static struct vsr_key key_of(const struct vsr_flow *flow, enum vsr_width width)
{
	return vsr_prefix_key(flow->vn, &flow->tuple.remote, width);
}

struct vsr_reputation vsr_reputation_read(const struct vsr_flow *flow)
{
	struct record *record = vsr_table_find(&table, key_of(flow, VSR_HOST)) ?:
				  vsr_table_find(&table, key_of(flow, VSR_SITE));
	struct vsr_reputation reputation = {};

	if (record) {
		reputation = record->reputation;
		vsr_table_put(&table, record);
	}
	return reputation;
}

static struct vsr_reputation note(struct vsr_key key, enum vsr_audit_event event)
{
	struct record *record = vsr_table_get(&table, key);
	struct vsr_reputation reputation;

	vsr_reputation_update(&record->reputation, event);
	reputation = record->reputation;
	vsr_entry_keep(&record->entry, LIFETIME);
	vsr_table_put(&table, record);
	return reputation;
}

void vsr_reputation_note(struct vsr_flow *flow, enum vsr_audit_event event)
{
	struct vsr_reputation *own = &flow->audit.reputation, host;
	/* A long, clean connection need not keep saying so, under locks that others share. */
	bool news = event != VSR_CHALLENGE_ANSWERED || own->suspicion || own->passes || !own->streak;

	vsr_reputation_update(own, event);
	if (!news)
		return;
	host = note(key_of(flow, VSR_HOST), event);
	note(key_of(flow, VSR_SITE), event);
	/* Many connections at once would otherwise each stay below suspicion. */
	if (event == VSR_CHALLENGE_MISSED_IN_LOSS)
		own->suspicion = max(own->suspicion, host.suspicion);
}

void vsr_flow_close_audit(struct vsr_flow *flow)
{
	struct vsr_audit *audit = &flow->audit;
	const struct vsr_challenge *challenge;

	while (audit->challenges &&
	       (challenge = vsr_challenge_overdue(audit->challenges, audit->last_ack, 0, true)))
		vsr_reputation_note(flow, challenge->acked ? VSR_CHALLENGE_MISSED : VSR_CHALLENGE_ABANDONED);
}

static int forget(void *entry, void *unused)
{
	((struct vsr_entry *)entry)->expires = 0;
	return 0;
}

void vsr_reputations_flush(struct vsr_net *vn)
{
	long cursor = 0;

	vsr_table_walk(&table, vn, &cursor, forget, NULL);
}

/* An undo is small if it is of this many segments, or this part of the window. */
#define SMALL_SEGMENTS 3U
#define SMALL_SHARE 16

bool vsr_undo_refuse(struct vsr_flow *flow, u32 recovery, u32 resent, u32 window, bool timed_out)
{
	bool large = resent > max(window / SMALL_SHARE, SMALL_SEGMENTS);

	/* A timeout costs a forger more than a new connection's one undo gains. */
	if (vsr_undo_is_new(&flow->undo, recovery) && !timed_out)
		vsr_reputation_note(flow, flow->undo.was_early ? VSR_UNDO_ASKED_EARLY : VSR_UNDO_ASKED);
	if (!vsr_undo_deny(&flow->undo, recovery, large))
		return false;
	vsr_count(flow->vn, VSR_C_UNDOS_DENIED);
	return flow->mode >= VSR_MODE_ENFORCE;
}

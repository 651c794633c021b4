// SPDX-License-Identifier: GPL-2.0
/* Tells a firewall that blocks offers from chance loss. */
#include "destinations.h"
#include "table.h"

#define CAPACITY 4096
/* So long a silence is no chance loss. */
#define INSIST_FOR (8 * HZ)
#define STRIKES 3
#define FIRST_PAUSE (5 * 60 * HZ)
#define MAX_DOUBLINGS 4

/* In a full table, the longer these are, the later an entry gives way. */
#define KEEP_PLAIN (60 * 60 * HZ)
#define KEEP_BLOCKED (4 * KEEP_PLAIN)
#define KEEP_VERIFIED (7UL * 24 * KEEP_PLAIN)

/* One port of a server. An entry for port 0 says that some port has verified. */
struct destination {
	struct vsr_entry entry;
	u64 paused_until;
	u32 judged;		/* when the last offer passed or struck, if one has */
	u32 silent_since;	/* if @silent */
	u8 strikes;		/* blocked offers in a row */
	bool passed;
	bool silent;		/* no offer has been answered since one timed out */
};

static struct vsr_table table __read_mostly;

int vsr_destinations_init(void)
{
	return vsr_table_init(&table, CAPACITY, sizeof(struct destination));
}

void vsr_destinations_exit(void)
{
	vsr_table_destroy(&table);
}

static struct destination *get(struct vsr_net *vn, const struct vsr_tuple *tuple, u16 port,
			       unsigned long lifetime)
{
	struct destination *to = vsr_table_get(&table, vsr_key(vn, &tuple->remote, port));

	to->entry.expires = max(to->entry.expires, get_jiffies_64() + lifetime);
	return to;
}

bool vsr_destination_is_paused(struct vsr_net *vn, const struct vsr_tuple *tuple)
{
	struct destination *to = vsr_table_find(&table,
						vsr_key(vn, &tuple->remote, tuple->remote_port));
	bool paused;

	if (!to)
		return false;
	paused = time_is_after_jiffies64(to->paused_until);
	vsr_table_put(&table, to);
	return paused;
}

static bool has_verified(struct vsr_net *vn, const struct vsr_tuple *tuple)
{
	struct destination *host = vsr_table_find(&table, vsr_key(vn, &tuple->remote, 0));

	if (host)
		vsr_table_put(&table, host);
	return host;
}

enum vsr_resolve vsr_destination_silent(struct vsr_net *vn, const struct vsr_tuple *tuple,
					bool required)
{
	bool hopeful = required || has_verified(vn, tuple);
	struct destination *to = get(vn, tuple, tuple->remote_port, KEEP_PLAIN);
	enum vsr_resolve resolve = VSR_WITHDRAW;

	/* Across connections, since an application may give each up before its plain SYN. */
	if (!to->silent)
		to->silent_since = jiffies;
	to->silent = true;
	if ((hopeful || to->passed) && !to->strikes)
		resolve = (u32)jiffies - to->silent_since < INSIST_FOR ? VSR_INSIST : VSR_RETRY;
	vsr_table_put(&table, to);
	return resolve;
}

void vsr_destination_passed(struct vsr_net *vn, const struct vsr_tuple *tuple, bool verified)
{
	struct destination *to = get(vn, tuple, tuple->remote_port, KEEP_PLAIN);

	*to = (struct destination){ .entry = to->entry, .judged = jiffies, .passed = true };
	vsr_table_put(&table, to);
	if (verified)
		vsr_table_put(&table, get(vn, tuple, 0, KEEP_VERIFIED));
}

void vsr_destination_blocked(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 began)
{
	struct destination *to = get(vn, tuple, tuple->remote_port, KEEP_BLOCKED);

	vsr_count(vn, VSR_C_OFFERS_BLOCKED);
	/* Connections that overlap may all have met one outage. */
	if ((!to->passed && !to->strikes) || (s32)(began - to->judged) >= 0) {
		to->judged = jiffies;
		to->strikes = min(to->strikes + 1, STRIKES + MAX_DOUBLINGS);
		if (to->strikes >= STRIKES) {
			to->paused_until = get_jiffies_64() +
					   (FIRST_PAUSE << (to->strikes - STRIKES));
			vsr_count(vn, VSR_C_OFFER_PAUSES);
		}
	}
	vsr_table_put(&table, to);
}

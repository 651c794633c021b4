// SPDX-License-Identifier: GPL-2.0
/* Counts what mode monitor has spared, in all and for the latest addresses. */
#include "impact.h"
#include "table.h"

#define CAPACITY 4096
#define DAY (24UL * 60 * 60 * HZ)

struct peer {
	struct vsr_entry entry;
	struct vsr_impact impact;
};

static struct vsr_table table __read_mostly;

int vsr_impact_init(void)
{
	return vsr_table_init(&table, CAPACITY, sizeof(struct peer));
}

void vsr_impact_exit(void)
{
	vsr_table_destroy(&table);
}

static void note(const struct vsr_flow *flow, struct vsr_impact more)
{
	struct peer *peer = vsr_table_get(&table, vsr_key(flow->vn, &flow->tuple.remote, 0));

	peer->impact.resets += more.resets;
	peer->impact.held += more.held;
	peer->impact.held_ms += more.held_ms;
	peer->impact.forwarded |= flow->forwarded;
	/* A reset matters more, so it gives way later. */
	vsr_entry_keep(&peer->entry, peer->impact.resets ? 7 * DAY : DAY);
	vsr_table_put(&table, peer);

	vsr_count_many(flow->vn, VSR_C_WOULD_RESET, more.resets);
	vsr_count_many(flow->vn, VSR_C_WOULD_HOLD, more.held);
	vsr_count_many(flow->vn, VSR_C_WOULD_HOLD_MS, more.held_ms);
}

void vsr_impact_reset(const struct vsr_flow *flow)
{
	note(flow, (struct vsr_impact){ .resets = 1 });
}

void vsr_impact_delay(struct vsr_flow *flow, u32 ms)
{
	note(flow, (struct vsr_impact){ .held = !flow->held, .held_ms = ms });
	flow->held = true;
}

struct listing {
	int (*visit)(const struct in6_addr *address, const struct vsr_impact *impact, void *data);
	void *data;
};

static int list(void *entry, void *data)
{
	const struct listing *listing = data;
	const struct peer *peer = entry;

	return listing->visit(&peer->entry.key.address, &peer->impact, listing->data);
}

int vsr_impact_walk(struct vsr_net *vn, long *cursor,
		    int (*visit)(const struct in6_addr *address, const struct vsr_impact *impact,
				 void *data),
		    void *data)
{
	struct listing listing = { visit, data };

	return vsr_table_walk(&table, vn, cursor, list, &listing);
}

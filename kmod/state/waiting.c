// SPDX-License-Identifier: GPL-2.0
/* The table of handshakes that wait for data, or for room in an accept queue. */
#include "table.h"
#include "waiting.h"

#define CAPACITY 8192
#define LIFETIME (5 * 60 * HZ)

struct waiting {
	struct vsr_entry entry;
	u32 rtt_us;
};

static struct vsr_table table __read_mostly;

int vsr_waiting_init(void)
{
	return vsr_table_init(&table, CAPACITY, sizeof(struct waiting));
}

void vsr_waiting_exit(void)
{
	vsr_table_destroy(&table);
}

static struct vsr_key key_of(const struct vsr_net *vn, const struct vsr_tuple *tuple, u32 ack)
{
	return vsr_key(vn, &tuple->remote,
		       (u64)ack << 32 | (u32)tuple->local_port << 16 | tuple->remote_port);
}

void vsr_waiting_note(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 ack, u32 rtt_us)
{
	struct waiting *waiting = vsr_table_get(&table, key_of(vn, tuple, ack));

	waiting->rtt_us = rtt_us;
	vsr_entry_keep(&waiting->entry, LIFETIME);
	vsr_table_put(&table, waiting);
}

u32 vsr_waiting_rtt_us(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 ack)
{
	struct waiting *waiting = vsr_table_find(&table, key_of(vn, tuple, ack));
	u32 rtt_us;

	if (!waiting)
		return 0;
	rtt_us = waiting->rtt_us;
	vsr_table_put(&table, waiting);
	return rtt_us;
}

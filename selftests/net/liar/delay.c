// SPDX-License-Identifier: GPL-2.0
/* Holds our segments back, so that the host measures too long a round trip. */
#include "liar.h"

struct delayed {
	struct delayed *next;
	u64 due;
	struct segment seg;
	u8 data[];
};

static struct delayed *head, **tail = &head;

void delay_add(const struct segment *seg)
{
	struct delayed *entry = malloc(sizeof(*entry) + seg->len);

	if (!entry)
		err(EXIT_SETUP, "malloc");
	entry->next = NULL;
	entry->due = conn.now + cfg.inflate_ms * MSEC;
	entry->seg = *seg;
	if (seg->len)
		entry->seg.data = memcpy(entry->data, seg->data, seg->len);
	*tail = entry;
	tail = &entry->next;
}

static u64 release(u64 until)
{
	while (head && head->due <= until) {
		struct delayed *entry = head;

		head = entry->next;
		conn.ts_aged = entry->seg.tsecr;
		conn_send_now(&entry->seg);
		free(entry);
	}
	if (head)
		return head->due;
	tail = &head;
	return NEVER;
}

u64 delay_timer(void)
{
	return release(conn.now);
}

void delay_flush(void)
{
	release(NEVER);
}

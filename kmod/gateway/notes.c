// SPDX-License-Identifier: GPL-2.0
/* Keeps the tables of handshakes, hosts and path MTUs. */
#include <linux/random.h>
#include <linux/slab.h>

#include "notes.h"

#define OPENINGS 32768
/* As long as a host repeats its SYN or SYN-ACK. */
#define OPENING_LIFETIME (130 * HZ)
#define NOTES 4096
#define NOTE_LIFETIME (10 * 60 * HZ)
#define MET_BITS SZ_1M
/* In place of a port. */
#define DETAIL_MTU BIT(16)

struct opening {
	struct vsr_entry entry;
	struct vsr_opening opening;
};

struct note {
	struct vsr_entry entry;
	u16 value;
};

static struct vsr_key key_of(const struct vsr_gateway *gw, const struct vsr_tuple *tuple,
			     const u32 *isn)
{
	u64 host = __ipv6_addr_jhash(&tuple->local, gw->secret + !isn) ^ (isn ? *isn : 0);

	return vsr_key(gw->vn, &tuple->remote,
		       host << 32 | (u32)tuple->local_port << 16 | tuple->remote_port);
}

bool vsr_opening_read(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn,
		      struct vsr_opening *opening)
{
	struct opening *found = vsr_table_find(&gw->openings, key_of(gw, tuple, isn));

	if (!found)
		return false;
	*opening = found->opening;
	vsr_table_put(&gw->openings, found);
	return true;
}

void vsr_opening_write(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn,
		       const struct vsr_opening *opening)
{
	struct opening *slot = vsr_table_get(&gw->openings, key_of(gw, tuple, isn));

	slot->opening = *opening;
	vsr_entry_keep(&slot->entry, OPENING_LIFETIME);
	vsr_table_put(&gw->openings, slot);
}

void vsr_opening_erase(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn)
{
	struct opening *found = vsr_table_find(&gw->openings, key_of(gw, tuple, isn));

	if (!found)
		return;
	found->entry.expires = 0;
	vsr_table_put(&gw->openings, found);
}

static unsigned int bit_of(const struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	return jhash2((const u32 *)tuple, sizeof(*tuple) / sizeof(u32), gw->secret) % MET_BITS;
}

void vsr_meet(struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	set_bit(bit_of(gw, tuple), gw->met);
}

bool vsr_has_met(const struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	return test_bit(bit_of(gw, tuple), gw->met);
}

static u16 read_note(struct vsr_gateway *gw, const struct in6_addr *address, u32 detail)
{
	struct note *note = vsr_table_find(&gw->notes, vsr_key(gw->vn, address, detail));
	u16 value;

	if (!note)
		return 0;
	value = note->value;
	vsr_table_put(&gw->notes, note);
	return value;
}

static void write_note(struct vsr_gateway *gw, const struct in6_addr *address, u32 detail,
		       u16 value)
{
	struct note *note = vsr_table_get(&gw->notes, vsr_key(gw->vn, address, detail));

	note->value = value;
	vsr_entry_keep(&note->entry, NOTE_LIFETIME);
	vsr_table_put(&gw->notes, note);
}

enum vsr_host_kind vsr_host_kind(struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	return read_note(gw, &tuple->local, tuple->local_port);
}

void vsr_note_host_kind(struct vsr_gateway *gw, const struct vsr_tuple *tuple,
			enum vsr_host_kind kind)
{
	write_note(gw, &tuple->local, tuple->local_port, kind);
}

u16 vsr_peer_mtu(struct vsr_gateway *gw, const struct vsr_tuple *tuple)
{
	return read_note(gw, &tuple->remote, DETAIL_MTU);
}

void vsr_note_peer_mtu(struct vsr_gateway *gw, const struct vsr_tuple *tuple, u16 mtu)
{
	write_note(gw, &tuple->remote, DETAIL_MTU, mtu);
}

int vsr_notes_init(struct vsr_gateway *gw)
{
	gw->secret = get_random_u32();
	gw->met = kvzalloc(MET_BITS / BITS_PER_BYTE, GFP_KERNEL_ACCOUNT);
	if (gw->met && !vsr_table_init_own(&gw->openings, OPENINGS, sizeof(struct opening)) &&
	    !vsr_table_init_own(&gw->notes, NOTES, sizeof(struct note)))
		return 0;
	vsr_notes_exit(gw);
	return -ENOMEM;
}

void vsr_notes_exit(struct vsr_gateway *gw)
{
	vsr_table_destroy(&gw->notes);
	vsr_table_destroy(&gw->openings);
	kvfree(gw->met);
	gw->met = NULL;
}

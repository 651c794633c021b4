/* SPDX-License-Identifier: GPL-2.0 */
/* A table of fixed size, in which all namespaces remember things about addresses. */
#ifndef _VSR_TABLE_H
#define _VSR_TABLE_H

#include <linux/in6.h>
#include <linux/jiffies.h>
#include <linux/spinlock.h>

#include "net.h"

/*
 * A secret hash sends each key to a set of a few entries. In a full set, the entry
 * that would expire first gives way: an unprivileged namespace's before any other, and
 * then one of the newcomer's own namespace, if any.
 */

#define VSR_KEY_UNPRIVILEGED BIT_ULL(63)

struct vsr_key {
	u64 net;		/* see vsr_key_net() */
	struct in6_addr address;
	u64 detail;		/* a port, say */
};

/* The first member of what a table holds. */
struct vsr_entry {
	struct vsr_key key;
	u64 expires;		/* in jiffies; from then on it is free */
};

struct vsr_table {
	void *entries;
	spinlock_t *locks;	/* one for each set */
	unsigned int entry_size;
	unsigned int sets;
	struct hlist_node shared;
};

static inline u64 vsr_key_net(const struct vsr_net *vn)
{
	return vn->net->net_cookie | (vsr_net_is_unprivileged(vn) ? VSR_KEY_UNPRIVILEGED : 0);
}

static inline struct vsr_key vsr_key(const struct vsr_net *vn, const struct in6_addr *address,
				     u64 detail)
{
	return (struct vsr_key){ vsr_key_net(vn), *address, detail };
}

static inline void vsr_entry_keep(struct vsr_entry *entry, unsigned long lifetime)
{
	entry->expires = get_jiffies_64() + lifetime;
}

/*
 * The first makes a table for all namespaces. That is only done and undone while the module
 * has none, as it loads and unloads. The second makes one for a single namespace, at any time.
 */
int vsr_table_init(struct vsr_table *table, unsigned int capacity, unsigned int entry_size);
int vsr_table_init_own(struct vsr_table *table, unsigned int capacity, unsigned int entry_size);
void vsr_table_destroy(struct vsr_table *table);

/* Wipes the shared entries of a pernet exit list, whose namespaces can write no more. Sleeps. */
void vsr_tables_purge(struct list_head *nets);

/*
 * Both return an entry, locked until vsr_table_put(), with bottom halves off. Hold one
 * at a time. The first may return NULL; the second makes a zeroed, expired one instead.
 */
void *vsr_table_find(struct vsr_table *table, struct vsr_key key);
void *vsr_table_get(struct vsr_table *table, struct vsr_key key);
void vsr_table_put(struct vsr_table *table, void *entry);

/*
 * Calls @visit, under the lock, on each of a namespace's entries from the index at @cursor
 * on. Stops at an error, with the cursor at that entry. Sleeps.
 */
int vsr_table_walk(struct vsr_table *table, const struct vsr_net *vn, long *cursor,
		   int (*visit)(void *entry, void *data), void *data);

#endif

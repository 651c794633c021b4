/* SPDX-License-Identifier: GPL-2.0 */
/* Rules, which override the settings for connections picked by address, port and SO_MARK. */
#ifndef _VSR_RULES_H
#define _VSR_RULES_H

#include "../../uapi/tcp_vsr.h"
#include "skb/packet.h"

#define VSR_IPV4_SIZE sizeof(struct in_addr)
#define VSR_IPV6_SIZE sizeof(struct in6_addr)

struct vsr_prefix {
	struct in6_addr address;	/* IPv4 is mapped */
	u8 size;			/* in netlink messages: 4, 16, or 0 for any address */
	u8 len;
};

struct vsr_ports {
	u16 count;			/* 0 for any port */
	struct vsr_port_range range[VSR_PORT_RANGES_MAX];
};

/* Zero matches everything. Equal selectors have equal bytes. */
struct vsr_selector {
	struct vsr_prefix local, remote;
	u32 mark, mark_mask;
	struct vsr_ports local_ports, remote_ports;
};

/* The prefix length in terms of the mapped address. */
static inline unsigned int vsr_prefix_mapped_len(const struct vsr_prefix *prefix)
{
	return prefix->len + (VSR_IPV6_SIZE - prefix->size) * BITS_PER_BYTE;
}

/* Returns the port if there is just one, or else 0. */
static inline u16 vsr_ports_only(const struct vsr_ports *ports)
{
	const struct vsr_port_range *range = ports->range;

	return ports->count == 1 && range->first == range->last ? range->first : 0;
}

bool vsr_prefix_match(const struct vsr_prefix *prefix, const struct in6_addr *address);
bool vsr_selector_match(const struct vsr_selector *selector, const struct vsr_tuple *tuple,
			u32 mark);
bool vsr_selector_is_empty(const struct vsr_selector *selector);

/* Returns true, and fills in @tuple, if the selector names exactly one 4-tuple. */
bool vsr_selector_tuple(const struct vsr_selector *selector, struct vsr_tuple *tuple);

/* A value that is not given is 0, and the connection follows the setting. */
struct vsr_overrides {
	u32 window;
	u8 mode;
	bool audit : 1;
	bool offer : 1;
	bool has_window : 1;
	bool has_mode : 1;
	bool has_audit : 1;
	bool has_offer : 1;
};

struct vsr_rule {
	struct vsr_selector selector;
	struct vsr_overrides overrides;
	atomic_long_t hits;
};

/* Once it is indexed, only the hits change. */
struct vsr_rules {
	struct rcu_head rcu;
	struct vsr_rule_node *index;
	unsigned int count;
	unsigned int by_remote;		/* nodes; those by local address follow */
	bool turn_on;			/* some rule has a mode other than off */
	struct vsr_rule rule[];
};

struct vsr_query {
	const struct vsr_tuple *tuple;
	u32 mark;
	const struct vsr_overrides *giving;	/* if set, match only rules with equal ones */
};

static inline bool vsr_overrides_are_empty(const struct vsr_overrides *overrides)
{
	return !overrides->has_mode && !overrides->has_window && !overrides->has_audit &&
	       !overrides->has_offer;
}

bool vsr_overrides_equal(const struct vsr_overrides *a, const struct vsr_overrides *b);

/* Returns zeroed rules, to be filled in and indexed. Free them with kvfree(). Sleeps. */
struct vsr_rules *vsr_rules_alloc(unsigned int count);

/* Copies the hits of equal selectors from @old. Returns -EEXIST for a duplicate selector. */
int vsr_rules_index(struct vsr_rules *rules, const struct vsr_rules *old);

/* Returns the first rule that matches, or NULL. @rules may be NULL, as @old above. */
struct vsr_rule *vsr_rules_match(const struct vsr_rules *rules, const struct vsr_query *query);

#endif

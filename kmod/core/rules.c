// SPDX-License-Identifier: GPL-2.0
/* Matches connections against selectors, and indexes a list of rules by prefix. */
#include <linux/bsearch.h>
#include <linux/slab.h>
#include <linux/sort.h>

#include "rules.h"

bool vsr_prefix_match(const struct vsr_prefix *prefix, const struct in6_addr *address)
{
	if (!prefix->size)
		return true;
	return (prefix->size == VSR_IPV4_SIZE) == ipv6_addr_v4mapped(address) &&
	       ipv6_prefix_equal(&prefix->address, address, vsr_prefix_mapped_len(prefix));
}

static bool ports_match(const struct vsr_ports *ports, u16 port)
{
	unsigned int i;

	for (i = 0; i < ports->count; i++)
		if (port <= ports->range[i].last)
			return port >= ports->range[i].first;
	return !ports->count;
}

bool vsr_selector_match(const struct vsr_selector *selector, const struct vsr_tuple *tuple,
			u32 mark)
{
	return ports_match(&selector->local_ports, tuple->local_port) &&
	       ports_match(&selector->remote_ports, tuple->remote_port) &&
	       (mark & selector->mark_mask) == selector->mark &&
	       vsr_prefix_match(&selector->local, &tuple->local) &&
	       vsr_prefix_match(&selector->remote, &tuple->remote);
}

bool vsr_selector_is_empty(const struct vsr_selector *selector)
{
	return !memchr_inv(selector, 0, sizeof(*selector));
}

static bool is_one_address(const struct vsr_prefix *prefix)
{
	return prefix->size && prefix->len == prefix->size * BITS_PER_BYTE;
}

bool vsr_selector_tuple(const struct vsr_selector *selector, struct vsr_tuple *tuple)
{
	tuple->local = selector->local.address;
	tuple->remote = selector->remote.address;
	tuple->local_port = vsr_ports_only(&selector->local_ports);
	tuple->remote_port = vsr_ports_only(&selector->remote_ports);
	return is_one_address(&selector->local) && is_one_address(&selector->remote) &&
	       tuple->local_port && tuple->remote_port;
}

/*
 * A rule is indexed by its remote prefix, or else by its local one. Sorted by address
 * and then length, a prefix comes before those within it. So the last node that starts
 * at or below an address, and its parents, include every prefix that holds that address.
 */
struct vsr_rule_node {
	u64 high, low;
	struct vsr_rule *rule;
	u32 back;		/* distance to the nearest enclosing prefix; 0 for none */
	u8 len;
	bool by_local;
};

struct vsr_rules *vsr_rules_alloc(unsigned int count)
{
	struct vsr_rules *rules;

	rules = kvzalloc(struct_size(rules, rule, count) + count * sizeof(*rules->index),
			 GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	if (!rules)
		return NULL;
	rules->count = count;
	rules->index = (struct vsr_rule_node *)(rules->rule + count);
	return rules;
}

static u64 half(const struct in6_addr *address, unsigned int word)
{
	return (u64)ntohl(address->s6_addr32[word]) << 32 | ntohl(address->s6_addr32[word + 1]);
}

static const struct vsr_prefix *prefix_of(const struct vsr_rule_node *node)
{
	return node->by_local ? &node->rule->selector.local : &node->rule->selector.remote;
}

static void make_node(struct vsr_rule_node *node, struct vsr_rule *rule)
{
	const struct vsr_prefix *prefix;

	node->rule = rule;
	node->by_local = rule->selector.local.size && !rule->selector.remote.size;
	prefix = prefix_of(node);
	node->high = half(&prefix->address, 0);
	node->low = half(&prefix->address, 2);
	node->len = prefix->size ? vsr_prefix_mapped_len(prefix) : 0;
}

static int compare(const void *first, const void *second)
{
	const struct vsr_rule_node *a = first, *b = second;

	if (a->by_local != b->by_local)
		return a->by_local - b->by_local;
	if (a->high != b->high)
		return a->high < b->high ? -1 : 1;
	if (a->low != b->low)
		return a->low < b->low ? -1 : 1;
	return a->len - b->len ?:
	       memcmp(&a->rule->selector, &b->rule->selector, sizeof(a->rule->selector));
}

static const struct vsr_rule_node *parent(const struct vsr_rule_node *node)
{
	return node->back ? node - node->back : NULL;
}

static void find_parent(struct vsr_rule_node *node)
{
	const struct vsr_rule_node *outer = node - 1;

	if (outer->by_local != node->by_local)
		return;
	while (outer && !ipv6_prefix_equal(&prefix_of(outer)->address, &prefix_of(node)->address,
					   outer->len))
		outer = parent(outer);
	node->back = outer ? node - outer : 0;
}

static void take_hits(const struct vsr_rule_node *node, const struct vsr_rules *old)
{
	const struct vsr_rule_node *same = bsearch(node, old->index, old->count, sizeof(*node),
						   compare);

	if (same)
		atomic_long_set(&node->rule->hits, atomic_long_read(&same->rule->hits));
}

int vsr_rules_index(struct vsr_rules *rules, const struct vsr_rules *old)
{
	struct vsr_rule_node *index = rules->index;
	unsigned int i;

	for (i = 0; i < rules->count; i++) {
		make_node(&index[i], &rules->rule[i]);
		rules->by_remote += !index[i].by_local;
		rules->turn_on |= rules->rule[i].overrides.mode != VSR_MODE_OFF;
	}
	sort(index, rules->count, sizeof(*index), compare, NULL);
	for (i = 0; i < rules->count; i++) {
		if (i && !compare(&index[i - 1], &index[i]))
			return -EEXIST;
		if (i)
			find_parent(&index[i]);
		if (old)
			take_hits(&index[i], old);
		cond_resched();
	}
	return 0;
}

static const struct vsr_rule_node *last_at_or_below(const struct vsr_rule_node *nodes,
						    unsigned int count,
						    const struct in6_addr *address)
{
	u64 high = half(address, 0), low = half(address, 2);
	unsigned int below = 0;

	while (below < count) {
		unsigned int middle = (below + count) / 2;
		const struct vsr_rule_node *node = &nodes[middle];

		if (node->high < high || (node->high == high && node->low <= low))
			below = middle + 1;
		else
			count = middle;
	}
	return below ? &nodes[below - 1] : NULL;
}

bool vsr_overrides_equal(const struct vsr_overrides *a, const struct vsr_overrides *b)
{
	return a->has_mode == b->has_mode && a->mode == b->mode &&
	       a->has_window == b->has_window && a->window == b->window &&
	       a->has_audit == b->has_audit && a->audit == b->audit &&
	       a->has_offer == b->has_offer && a->offer == b->offer;
}

/* Returns the earliest of @best and the rules from @node outwards that match. */
static struct vsr_rule *try_outwards(const struct vsr_rule_node *node,
				     const struct vsr_query *query, struct vsr_rule *best)
{
	for (; node; node = parent(node))
		if ((!best || node->rule < best) &&
		    vsr_selector_match(&node->rule->selector, query->tuple, query->mark) &&
		    (!query->giving || vsr_overrides_equal(&node->rule->overrides, query->giving)))
			best = node->rule;
	return best;
}

struct vsr_rule *vsr_rules_match(const struct vsr_rules *rules, const struct vsr_query *query)
{
	const struct vsr_rule_node *remote, *local;

	if (!rules)
		return NULL;
	remote = last_at_or_below(rules->index, rules->by_remote, &query->tuple->remote);
	local = last_at_or_below(rules->index + rules->by_remote, rules->count - rules->by_remote,
				 &query->tuple->local);
	return try_outwards(local, query, try_outwards(remote, query, NULL));
}

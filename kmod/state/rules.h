/* SPDX-License-Identifier: GPL-2.0 */
/* A list of rules, which set a connection apart from its namespace's settings. */
#ifndef _VSR_RULES_H
#define _VSR_RULES_H

#include "selector.h"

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
	const struct vsr_overrides *giving;	/* if set, only rules with these count */
};

static inline bool vsr_overrides_are_empty(const struct vsr_overrides *overrides)
{
	return !overrides->has_mode && !overrides->has_window && !overrides->has_audit &&
	       !overrides->has_offer;
}

/* Zeroed, for the caller to fill in and have indexed. Free it with kvfree(). Sleeps. */
struct vsr_rules *vsr_rules_alloc(unsigned int count);

/* Takes over the hits of equal selectors in @old. Fails with -EEXIST if it has two itself. */
int vsr_rules_index(struct vsr_rules *rules, const struct vsr_rules *old);

/* Returns the first rule that matches, or NULL. @rules may be NULL, as @old above. */
struct vsr_rule *vsr_rules_match(const struct vsr_rules *rules, const struct vsr_query *query);

#endif

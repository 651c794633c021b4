// SPDX-License-Identifier: GPL-2.0
/* Warnings about new rules and gateway prefixes that will not do what they seem to. */

#include <stdlib.h>

#include "addresses.h"
#include "advice.h"
#include "output.h"
#include "sysctl.h"

#define WARNINGS_MAX	10
/* Bounds the search. Only thousands of rules with the same prefix, or with none, reach it. */
#define PAIRS_MAX	1000000

struct sweep {
	const struct rule_list *rules;
	bool by_src;
	unsigned int pairs, warnings;
};

static __u64 mask_of(const struct record *rule)
{
	if (!rule->has[VSR_A_MARK])
		return 0;
	return rule->has[VSR_A_MARK_MASK] ? rule->value[VSR_A_MARK_MASK] : UINT32_MAX;
}

static bool overlap(const struct record *a, const struct record *b)
{
	int family_a = a->src.size | a->dst.size, family_b = b->src.size | b->dst.size;

	return (!family_a || !family_b || family_a == family_b) &&
	       !((a->value[VSR_A_MARK] ^ b->value[VSR_A_MARK]) & mask_of(a) & mask_of(b)) &&
	       ports_overlap(&a->sports, &b->sports) && ports_overlap(&a->dports, &b->dports) &&
	       prefix_overlaps(&a->src, &b->src) && prefix_overlaps(&a->dst, &b->dst);
}

/* For two rules that overlap: whether @outer matches every connection that @inner does. */
static bool covers(const struct record *outer, const struct record *inner)
{
	return !(mask_of(outer) & ~mask_of(inner)) &&
	       ports_cover(&outer->sports, &inner->sports) &&
	       ports_cover(&outer->dports, &inner->dports) &&
	       prefix_covers(&outer->src, &inner->src) && prefix_covers(&outer->dst, &inner->dst);
}

/* Whether the overlap looks meant: @first is narrower, acts alike, exempts, or alone has a mode. */
static bool is_exception(const struct record *first, const struct record *second)
{
	return covers(second, first) || rule_same_actions(first, second) ||
	       (first->has[VSR_A_MODE] &&
		(first->value[VSR_A_MODE] == VSR_MODE_OFF || !second->has[VSR_A_MODE]));
}

static void compare_pair(struct sweep *sweep, size_t earlier, size_t later)
{
	const struct rule_entry *first = &sweep->rules->at[earlier];
	const struct rule_entry *second = &sweep->rules->at[later];
	char first_text[RULE_TEXT_SIZE], second_text[RULE_TEXT_SIZE];
	bool whole;

	if ((!first->fresh && !second->fresh) || !overlap(first->rule, second->rule))
		return;
	whole = covers(first->rule, second->rule);
	/* Warn of a partial overlap only if the shadowed rule is the new one. */
	if (!whole && (!second->fresh || is_exception(first->rule, second->rule)))
		return;
	if (sweep->warnings++ >= WARNINGS_MAX)
		return;
	output.line = second->fresh ? second->line : first->line;
	complain("warning: rule %zu (%s) shadows rule %zu (%s) %s; %s",
		 earlier + 1, rule_format(first->rule, first_text),
		 later + 1, rule_format(second->rule, second_text),
		 whole ? "entirely" : "where both match",
		 "\"rule insert\" puts a rule first");
}

static const struct prefix *prefix_at(const struct sweep *sweep, size_t index)
{
	const struct record *rule = sweep->rules->at[index].rule;

	return sweep->by_src ? &rule->src : &rule->dst;
}

static int compare_prefixes(const void *a, const void *b, void *sweep)
{
	return prefix_compare(prefix_at(sweep, *(const size_t *)a),
			      prefix_at(sweep, *(const size_t *)b));
}

/* With the rules sorted by prefix, each can overlap only earlier ones that contain its prefix. */
static void compare_overlapping(struct sweep *sweep, size_t *order)
{
	size_t count = sweep->rules->count, depth = 0;

	for (size_t i = 0; i < count; i++)
		order[i] = i;
	qsort_r(order, count, sizeof(*order), compare_prefixes, sweep);
	/* The stack of containing prefixes reuses the part of @order that has been read. */
	for (size_t i = 0; i < count && sweep->pairs <= PAIRS_MAX; i++) {
		size_t next = order[i];

		while (depth &&
		       !prefix_covers(prefix_at(sweep, order[depth - 1]), prefix_at(sweep, next)))
			depth--;
		for (const size_t *open = order; open < order + depth; open++)
			compare_pair(sweep, *open < next ? *open : next,
				     *open < next ? next : *open);
		sweep->pairs += depth;
		order[depth++] = next;
	}
}

static void tell_of_more(unsigned int warnings)
{
	output.line = 0;
	if (warnings > WARNINGS_MAX)
		complain("warning: %u more like that", warnings - WARNINGS_MAX);
}

void advise_on_shadows(const struct rule_list *rules)
{
	size_t *order = resize(NULL, rules->count, sizeof(*order));
	struct sweep sweep = { .rules = rules };
	long lead_of_src = 0;

	for (size_t i = 0; i < rules->count; i++)
		lead_of_src += rules->at[i].rule->has[VSR_A_SRC] -
			       rules->at[i].rule->has[VSR_A_DST];
	sweep.by_src = lead_of_src > 0;
	compare_overlapping(&sweep, order);
	free(order);
	tell_of_more(sweep.warnings);
	if (sweep.pairs > PAIRS_MAX)
		complain("warning: too many rules share their addresses to look for all shadows");
}

static bool is_behind(const struct rule_list *gateways, const struct prefix *src)
{
	for (size_t i = 0; i < gateways->count; i++)
		if (prefix_overlaps(&gateways->at[i].rule->src, src))
			return true;
	return false;
}

void advise_on_sources(const struct rule_list *rules, const struct rule_list *gateways)
{
	char text[PREFIX_TEXT_SIZE];
	unsigned int warnings = 0;
	struct records own = {};

	addresses_list(&own);
	for (size_t i = 0; own.count && i < rules->count; i++) {
		const struct rule_entry *entry = &rules->at[i];

		if (!entry->fresh || !entry->rule->has[VSR_A_SRC] ||
		    addresses_in(&own, &entry->rule->src) ||
		    is_behind(gateways, &entry->rule->src) || warnings++ >= WARNINGS_MAX)
			continue;
		output.line = entry->line;
		complain("warning: src %s is no address of this host; a peer is named by dst",
			 prefix_format(&entry->rule->src, text));
	}
	free(own.at);
	tell_of_more(warnings);
}

static void advise_on_forwarding(const struct rule_list *gateways, int version)
{
	for (size_t i = 0; i < gateways->count; i++) {
		const struct rule_entry *entry = &gateways->at[i];

		if (!entry->fresh || prefix_version(&entry->rule->src) != version)
			continue;
		output.line = entry->line;
		if (!sysctl_forwards(version))
			complain("warning: this namespace forwards no IPv%d; run \"%s\"", version,
				 sysctl_forwarding_remedy(version));
		return;
	}
}

static const struct prefix *wider_gateway(const struct rule_list *gateways,
					  const struct prefix *inner)
{
	for (size_t i = 0; i < gateways->count; i++) {
		const struct prefix *outer = &gateways->at[i].rule->src;

		if (outer->len < inner->len && prefix_covers(outer, inner))
			return outer;
	}
	return NULL;
}

void advise_on_gateways(const struct rule_list *gateways)
{
	char text[PREFIX_TEXT_SIZE], wider_text[PREFIX_TEXT_SIZE];
	unsigned int warnings = 0;

	advise_on_forwarding(gateways, 4);
	advise_on_forwarding(gateways, 6);
	for (size_t i = 0; i < gateways->count; i++) {
		const struct rule_entry *entry = &gateways->at[i];
		const struct prefix *prefix = &entry->rule->src, *wider;

		if (!entry->fresh)
			continue;
		wider = wider_gateway(gateways, prefix);
		output.line = entry->line;
		if (!prefix->len)
			complain("warning: %s takes in the peers too; %s",
				 prefix_format(prefix, text), "name only the hosts behind");
		else if (wider && warnings++ < WARNINGS_MAX)
			complain("warning: %s lies within %s, which is named already",
				 prefix_format(prefix, text), prefix_format(wider, wider_text));
	}
	tell_of_more(warnings);
}

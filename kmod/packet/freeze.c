// SPDX-License-Identifier: GPL-2.0
/* Knows the pages that can change, and copies them without an allocation above one page. */
#include "compat.h"
#include "freeze.h"

/*
 * Those are from sendfile() or MSG_ZEROCOPY. TCP's flag for them does not survive every
 * copy and merge of a buffer, but unlike TCP's own pages they belong to a file or a process.
 */
static bool can_change(const struct sk_buff *skb)
{
	const struct skb_shared_info *shinfo = skb_shinfo(skb);
	unsigned int i;

	if (skb_has_shared_frag(skb))
		return true;
	for (i = 0; i < shinfo->nr_frags; i++)
		if (READ_ONCE(compound_head(skb_frag_page(&shinfo->frags[i]))->mapping))
			return true;
	return false;
}

static bool fits_single_pages(const struct sk_buff *skb)
{
	return skb->data_len <= MAX_SKB_FRAGS * PAGE_SIZE && !skb_has_frag_list(skb);
}

bool vsr_can_freeze(const struct sk_buff *skb)
{
	const struct sk_buff *next;

	if (fits_single_pages(skb))
		return true;
	skb_walk_frags(skb, next)
		if (can_change(next) || skb_has_frag_list(next))
			return false;
	return !can_change(skb);
}

int vsr_freeze(struct sk_buff *skb)
{
	if (!can_change(skb))
		return 0;
	if (!fits_single_pages(skb) || skb_copy_ubufs(skb, GFP_ATOMIC | __GFP_NOWARN))
		return -ENOMEM;
	skb_shinfo(skb)->flags &= ~SKBFL_SHARED_FRAG;
	return 0;
}

struct sk_buff *vsr_freeze_and_cut(struct sk_buff *skb, netdev_features_t features)
{
	struct sk_buff *segments, *segment;

	if (vsr_can_freeze(skb) && !vsr_freeze(skb))
		return skb_gso_segment(skb, features);

	/* The bursts of BIG TCP and of GRO do not fit in single pages, but their segments do. */
	segments = skb_gso_segment(skb, features);
	if (IS_ERR(segments))
		return segments;
	for (segment = segments; segment; segment = segment->next) {
		if (vsr_freeze(segment)) {
			kfree_skb_list(segments);
			return ERR_PTR(-ENOMEM);
		}
	}
	return segments;
}

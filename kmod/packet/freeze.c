// SPDX-License-Identifier: GPL-2.0
/* Knows the pages that can change, and copies them without an allocation above one page. */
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

int vsr_freeze(struct sk_buff *skb)
{
	if (!can_change(skb))
		return 0;
	if (skb->data_len > MAX_SKB_FRAGS * PAGE_SIZE ||
	    skb_copy_ubufs(skb, GFP_ATOMIC | __GFP_NOWARN))
		return -ENOMEM;
	skb_shinfo(skb)->flags &= ~SKBFL_SHARED_FRAG;
	return 0;
}

struct sk_buff *vsr_freeze_and_cut(struct sk_buff *skb, netdev_features_t features, vsr_gso_t gso)
{
	struct sk_buff *segments, *segment;

	if (!skb_has_frag_list(skb) && !vsr_freeze(skb))
		return gso(skb, features);

	/* The bursts of BIG TCP and of GRO do not fit in single pages, but their segments do. */
	segments = gso(skb, features);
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

/* SPDX-License-Identifier: GPL-2.0 */
/* Hashes the payload of an sk_buff, inline: a call would cost a quarter of the hash. */
#ifndef _VSR_PAYLOAD_H
#define _VSR_PAYLOAD_H

#include <linux/highmem.h>
#include <linux/skbuff.h>

#include "proto/hash.h"

/*
 * Adds the bytes of @skb from @skip on, which begin at stream @offset, to
 * @hash, and returns the offset after them. Leaves out any frag_list.
 */
static __always_inline u64 vsr_payload_hash(struct vsr_elem *hash, const struct sk_buff *skb,
					    unsigned int skip, u64 offset, bool simd)
{
	const skb_frag_t *frag = skb_shinfo(skb)->frags, *end = frag + skb_shinfo(skb)->nr_frags;
	u32 len = skb_headlen(skb) - skip, start, part, done;
	struct page *page;
	u8 *data;

	if (len)
		vsr_hash_add(hash, offset, skb->data + skip, len, simd);
	for (offset += len; frag < end; offset += len) {
		len = skb_frag_size(frag);
		if (!IS_ENABLED(CONFIG_HIGHMEM)) {
			data = skb_frag_address(frag);
			/* Segments that came over veth still lie side by side. */
			while (++frag < end && skb_frag_address(frag) == data + len)
				len += skb_frag_size(frag);
			vsr_hash_add(hash, offset, data, len, simd);
			continue;
		}
		skb_frag_foreach_page(frag, skb_frag_off(frag), len, page, start, part, done) {
			data = kmap_local_page(page);
			vsr_hash_add(hash, offset + done, data + start, part, simd);
			kunmap_local(data);
		}
		frag++;
	}
	return offset;
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* A burst that leaves the hook whole, and gets its tags wherever it is cut. */
#ifndef _VSR_DEFERRED_H
#define _VSR_DEFERRED_H

#include "freeze.h"
#include "packet.h"
#include "proto/tag.h"

/*
 * Software devices pass every kind of burst on, but no NIC cuts SCTP's. So a TCP burst that
 * is also of that kind is cut by GSO before any hardware, tunnel's cipher or VM sees it.
 */
#define VSR_GSO_DEFERRED SKB_GSO_SCTP

/* Stands in the tag's place, and says whose keys and which offsets the tags need. */
struct vsr_ticket {
	__le32 start;		/* the low bits of the first byte's offset */
	__le16 check;
	u8 issuer[3];
} __packed;

/* What a good ticket is worth. The keys last as long as the RCU section. */
struct vsr_grant {
	const struct vsr_keys *keys;
	struct vsr_range range;
};

static inline bool vsr_is_deferred(const struct sk_buff *skb)
{
	return skb_is_gso(skb) && skb_shinfo(skb)->gso_type & VSR_GSO_DEFERRED;
}

/* Whether the burst would still be a valid packet, with a ticket in it. */
bool vsr_can_defer(const struct vsr_packet *pkt);

/* Puts @ticket in place of the tag, which is @position bytes into the options. */
void vsr_defer(struct vsr_packet *pkt, unsigned int size, unsigned int position,
	       const struct vsr_ticket *ticket);

/* The ticket in a whole TCP header, or NULL. */
const struct vsr_ticket *vsr_deferred_ticket(const struct tcphdr *th);

/*
 * Has @gso cut @skb, whose data begins at its TCP header, and makes the segments fit for
 * the wire. Without a @grant they have no option. Bottom halves are off.
 */
struct sk_buff *vsr_deferred_cut(struct sk_buff *skb, netdev_features_t features, vsr_gso_t gso,
				 const struct vsr_grant *grant);

#endif

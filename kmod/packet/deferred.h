/* SPDX-License-Identifier: GPL-2.0 */
/* A deferred burst: one that leaves the hook whole, and gets its tags wherever it is cut. */
#ifndef _VSR_DEFERRED_H
#define _VSR_DEFERRED_H

#include "packet.h"

/*
 * A NIC would copy one header to every segment, so GSO must see the burst before any device.
 * It does for a GSO type that the device lacks, and no device has both of these: virtio has
 * only the first, and FCoE adapters only the second. Neither makes a protocol trust the
 * packet. The first asks for more checks, and the second is read for FCoE frames alone.
 * User space cannot set the second, so that tells a deferred burst from any other.
 */
#define VSR_GSO_DEFERRED (SKB_GSO_DODGY | SKB_GSO_FCOE)

static inline bool vsr_is_deferred(const struct sk_buff *skb)
{
	return skb_is_gso(skb) && skb_shinfo(skb)->gso_type & SKB_GSO_FCOE;
}

/* Whether the burst would still be a valid packet, with a ticket in it. */
bool vsr_can_defer(const struct vsr_packet *pkt);

/* Puts @ticket in place of the tag, which is @position bytes into the options. */
void vsr_defer(struct vsr_packet *pkt, unsigned int size, unsigned int position, u64 ticket);

/* The ticket in a whole TCP header, or 0. */
u64 vsr_deferred_ticket(const struct tcphdr *th);

/*
 * In @segments that GSO has cut from a burst with that header and @len bytes of payload, puts
 * @tags in place of the ticket. Without @tags, the segments have no option.
 */
void vsr_deferred_finish(struct sk_buff *segments, const struct tcphdr *burst, unsigned int len,
			 unsigned int size, const struct vsr_elem *tags);

#endif

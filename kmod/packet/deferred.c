// SPDX-License-Identifier: GPL-2.0
/* Gives a burst its ticket, and turns that into tags when the burst is cut. */
#include "burst.h"
#include "deferred.h"
#include "sum.h"

/*
 * A packet socket can copy a burst out of the kernel, ticket and all. No peer must take
 * that for a tag, so its option has a length that no form has, and is followed by a NOP.
 * It also bears the mark of a merged packet, for which a peer drops it and stays verified.
 */
#define TICKET_OPTION_LEN (VSR_OPT_HEAD_LEN + sizeof(struct vsr_ticket))

static u8 *option_at(struct tcphdr *th, unsigned int position)
{
	return (u8 *)(th + 1) + position - VSR_OPT_HEAD_LEN;
}

bool vsr_can_defer(const struct vsr_packet *pkt)
{
	const struct ipv6hdr *ip6 = ipv6_hdr(pkt->skb);

	/* A length of 0 is BIG TCP's, which older kernels lack for IPv4. */
	if (vsr_packet_is_ipv4(pkt))
		return ntohs(ip_hdr(pkt->skb)->tot_len) + VSR_OPTIONS_MAX <= IP_MAX_MTU;
	/* BIG TCP. Linux 6.1 removes its header as if Ethernet's alone came before it. */
	if (!ip6->payload_len)
		return ip6->nexthdr != NEXTHDR_HOP;
	return ntohs(ip6->payload_len) + VSR_OPTIONS_MAX <= IPV6_MAXPLEN;
}

void vsr_defer(struct vsr_packet *pkt, unsigned int size, unsigned int position,
	       const struct vsr_ticket *ticket)
{
	struct tcphdr *th = vsr_tcp_header(pkt);
	u8 *option = option_at(th, position);

	BUILD_BUG_ON(TICKET_OPTION_LEN + 1 != VSR_FORM_TAG);
	option[1] = TICKET_OPTION_LEN;
	memcpy(option + VSR_OPT_HEAD_LEN, ticket, sizeof(*ticket));
	option[TICKET_OPTION_LEN] = TCPOPT_NOP;
	th->urg_ptr = vsr_sum_mark(0);
	vsr_burst_set_size(pkt, size);
	skb_shinfo(pkt->skb)->gso_type |= VSR_GSO_DEFERRED;
}

static unsigned int ticket_position(const struct tcphdr *th)
{
	/* The tag will need the byte after it too. */
	int len = __tcp_hdrlen(th) - sizeof(*th) - 1;

	return vsr_options_find((const u8 *)(th + 1), max(len, 0), TICKET_OPTION_LEN);
}

const struct vsr_ticket *vsr_deferred_ticket(const struct tcphdr *th)
{
	unsigned int position = ticket_position(th);

	return position ? (const void *)(th + 1) + position : NULL;
}

/* Of all that this file changes in a segment. */
static __wsum sum_from_urgent_pointer(const struct tcphdr *th)
{
	unsigned int offset = offsetof(struct tcphdr, urg_ptr);

	return csum_partial((const u8 *)th + offset, __tcp_hdrlen(th) - offset, 0);
}

/* For a device that cannot, GSO has summed each segment. A tunnel's sum then stays right too. */
static void mend_checksums(struct sk_buff *segment, __wsum before)
{
	for (; segment; segment = segment->next) {
		struct tcphdr *th = tcp_hdr(segment);

		csum_replace_by_diff(&th->check, csum_sub(sum_from_urgent_pointer(th), before));
	}
}

struct sk_buff *vsr_deferred_cut(struct sk_buff *skb, netdev_features_t features, vsr_gso_t gso,
				 const struct vsr_grant *grant)
{
	unsigned int size = skb_shinfo(skb)->gso_size, position = ticket_position(tcp_hdr(skb));
	__wsum before = sum_from_urgent_pointer(tcp_hdr(skb));
	struct sk_buff *segments, *segment;

	/* Otherwise GSO may leave pieces of several segments for the device to cut. */
	features &= ~NETIF_F_GSO_MASK;
	segments = vsr_freeze_and_cut(skb, features, gso);
	if (IS_ERR_OR_NULL(segments))
		return segments ?: ERR_PTR(-EINVAL);

	/* Not in the burst's header, which its clones share. */
	for (segment = segments; segment; segment = segment->next) {
		tcp_hdr(segment)->urg_ptr = 0;
		if (grant)
			option_at(tcp_hdr(segment), position)[1] = VSR_FORM_TAG;
	}
	if (grant)
		vsr_burst_tag(segments, grant->keys, grant->range, size, position);
	if (segments->ip_summed != CHECKSUM_PARTIAL)
		mend_checksums(segments, before);
	return segments;
}

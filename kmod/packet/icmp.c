// SPDX-License-Identifier: GPL-2.0
/* Finds the TCP header that an ICMP or ICMPv6 error quotes. */
#include <linux/icmp.h>
#include <linux/icmpv6.h>
#include <net/ip.h>

#include "icmp.h"

/* The ports and the sequence number: all that an error must quote. */
#define QUOTED_LEN 8

union ip_header {
	struct iphdr v4;
	struct ipv6hdr v6;
};

/* Both return the offset of the quoted TCP header, or 0. */
static unsigned int read_ipv4(const struct sk_buff *skb, struct iphdr *quoted)
{
	unsigned int offset = ip_hdrlen(skb) + sizeof(struct icmphdr);
	struct icmphdr icmp;

	if (ip_hdr(skb)->protocol != IPPROTO_ICMP ||
	    skb_copy_bits(skb, ip_hdrlen(skb), &icmp, sizeof(icmp)) ||
	    skb_copy_bits(skb, offset, quoted, sizeof(*quoted)) || quoted->protocol != IPPROTO_TCP)
		return 0;
	if (icmp.type == ICMP_PARAMETERPROB ||
	    (icmp.type == ICMP_DEST_UNREACH && icmp.code != ICMP_FRAG_NEEDED))
		return offset + quoted->ihl * 4;
	return 0;
}

static unsigned int read_ipv6(const struct sk_buff *skb, struct ipv6hdr *quoted)
{
	unsigned int offset = sizeof(struct ipv6hdr) + sizeof(struct icmp6hdr);
	struct icmp6hdr icmp;

	if (ipv6_hdr(skb)->nexthdr != NEXTHDR_ICMP ||
	    skb_copy_bits(skb, sizeof(struct ipv6hdr), &icmp, sizeof(icmp)) ||
	    skb_copy_bits(skb, offset, quoted, sizeof(*quoted)) || quoted->nexthdr != NEXTHDR_TCP)
		return 0;
	if (icmp.icmp6_type == ICMPV6_PARAMPROB || icmp.icmp6_type == ICMPV6_DEST_UNREACH)
		return offset + sizeof(*quoted);
	return 0;
}

bool vsr_icmp_is_refusal(const struct sk_buff *skb, bool ipv4, struct vsr_tuple *tuple, u32 *seq)
{
	union ip_header ip;
	unsigned int offset = ipv4 ? read_ipv4(skb, &ip.v4) : read_ipv6(skb, &ip.v6);
	struct tcphdr th;

	if (!offset || skb_copy_bits(skb, offset, &th, QUOTED_LEN))
		return false;
	vsr_tuple_of_headers(tuple, ipv4, &ip, &th, false);
	*seq = ntohl(th.seq);
	return vsr_tuple_is_ipv4(tuple) == ipv4;
}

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
static unsigned int read_ipv4(const struct sk_buff *skb, struct iphdr *quoted,
			      struct vsr_icmp *error)
{
	unsigned int offset = ip_hdrlen(skb) + sizeof(struct icmphdr);
	struct icmphdr icmp;

	if (ip_hdr(skb)->protocol != IPPROTO_ICMP || ip_is_fragment(ip_hdr(skb)) ||
	    skb_copy_bits(skb, ip_hdrlen(skb), &icmp, sizeof(icmp)) ||
	    skb_copy_bits(skb, offset, quoted, sizeof(*quoted)) || quoted->protocol != IPPROTO_TCP)
		return 0;
	error->too_big = icmp.type == ICMP_DEST_UNREACH && icmp.code == ICMP_FRAG_NEEDED;
	error->mtu = ntohs(icmp.un.frag.mtu);
	if (icmp.type == ICMP_PARAMETERPROB || icmp.type == ICMP_DEST_UNREACH)
		return offset + quoted->ihl * 4;
	return 0;
}

static unsigned int read_ipv6(const struct sk_buff *skb, struct ipv6hdr *quoted,
			      struct vsr_icmp *error)
{
	unsigned int offset = sizeof(struct ipv6hdr) + sizeof(struct icmp6hdr);
	struct icmp6hdr icmp;

	if (ipv6_hdr(skb)->nexthdr != NEXTHDR_ICMP ||
	    skb_copy_bits(skb, sizeof(struct ipv6hdr), &icmp, sizeof(icmp)) ||
	    skb_copy_bits(skb, offset, quoted, sizeof(*quoted)) || quoted->nexthdr != NEXTHDR_TCP)
		return 0;
	error->too_big = icmp.icmp6_type == ICMPV6_PKT_TOOBIG;
	error->mtu = ntohl(icmp.icmp6_mtu);
	if (icmp.icmp6_type == ICMPV6_PARAMPROB || icmp.icmp6_type == ICMPV6_DEST_UNREACH ||
	    error->too_big)
		return offset + sizeof(*quoted);
	return 0;
}

bool vsr_icmp_read(const struct vsr_packet *pkt, struct vsr_icmp *error)
{
	bool ipv4 = vsr_packet_is_ipv4(pkt);
	union ip_header ip;
	unsigned int offset;
	struct tcphdr th;

	offset = ipv4 ? read_ipv4(pkt->skb, &ip.v4, error) : read_ipv6(pkt->skb, &ip.v6, error);
	if (!offset || skb_copy_bits(pkt->skb, offset, &th, QUOTED_LEN))
		return false;
	vsr_tuple_of_headers(&error->tuple, ipv4, &ip, &th, false);
	error->seq = ntohl(th.seq);
	return vsr_tuple_is_ipv4(&error->tuple) == ipv4;
}

int vsr_icmp_set_mtu(const struct vsr_packet *pkt, u16 mtu)
{
	struct sk_buff *skb = pkt->skb;
	unsigned int offset = vsr_packet_is_ipv4(pkt) ? ip_hdrlen(skb) : sizeof(struct ipv6hdr);
	struct icmphdr *icmp;

	if (skb_ensure_writable(skb, offset + sizeof(*icmp)))
		return -ENOMEM;
	/* ICMPv6 has its checksum, and the low half of its MTU, in the same places. */
	icmp = (struct icmphdr *)(skb->data + offset);
	inet_proto_csum_replace2(&icmp->checksum, skb, icmp->un.frag.mtu, htons(mtu), false);
	icmp->un.frag.mtu = htons(mtu);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
/* Finds the TCP header behind IP options, extension headers and fragments, or in an ICMP error. */
#include <linux/icmp.h>
#include <linux/icmpv6.h>
#include <net/ip.h>
#include <net/protocol.h>

#include "compat.h"
#include "packet.h"

/*
 * IPv6 runs its input hook before it reassembles a packet or processes a routing header, and none
 * after. So call the kernel's handlers for those early, whatever the protocol: only a first
 * fragment tells which it is. Returns whether @skb is still ours, to be parsed again.
 */
static bool handle_early(struct sk_buff *skb, unsigned int offset, unsigned int nexthdr_offset)
{
	const struct inet6_protocol *kernel =
		rcu_dereference(inet6_protos[skb->data[nexthdr_offset]]);

	if (!kernel) {
		kfree_skb(skb);
		return false;
	}
	IP6CB(skb)->nhoff = nexthdr_offset;
	__skb_pull(skb, offset);
	skb_reset_transport_header(skb);
	if (kernel->handler(skb) <= 0)
		return false;
	/* Routing headers can grow the headroom until the 16-bit header offsets overflow. */
	if (skb_headroom(skb) > SKB_MAX_RX_HEADROOM) {
		kfree_skb(skb);
		return false;
	}
	__skb_push(skb, -skb_network_offset(skb));

	/* Hop-by-hop options are the one header that is dealt with before the hook. */
	offset = sizeof(struct ipv6hdr);
	IP6CB(skb)->nhoff = offsetof(struct ipv6hdr, nexthdr);
	if (ipv6_hdr(skb)->nexthdr == NEXTHDR_HOP) {
		/* Reassembly can move a misplaced, unchecked hop-by-hop header to the front. */
		if (!(IP6CB(skb)->flags & IP6SKB_HOPBYHOP)) {
			kfree_skb(skb);
			return false;
		}
		IP6CB(skb)->nhoff = offset;
		offset += ipv6_optlen((struct ipv6_opt_hdr *)(skb->data + offset));
	}
	skb_set_transport_header(skb, offset);
	return true;
}

static bool is_unfinished(const struct vsr_packet *pkt, u8 type, const void *header)
{
	const struct ipv6_rt_hdr *routing = header;
	const struct frag_hdr *fragment = header;

	if (type == NEXTHDR_FRAGMENT)
		return fragment->frag_off & htons(IP6_OFFSET | IP6_MF);
	return type == NEXTHDR_ROUTING && pkt->inbound && routing->segments_left;
}

/* Only the first fragment's answer matters: the others are useless without it. */
static bool may_hold_tcp(const struct frag_hdr *fragment)
{
	return fragment->nexthdr == NEXTHDR_TCP || ipv6_ext_hdr(fragment->nexthdr);
}

/* IPsec headers end the walk: their payload passes the hook again once it is decapsulated. */
static enum vsr_parsed skip_ipv6_headers(struct vsr_packet *pkt, bool gather)
{
	unsigned int offset, nexthdr_offset;
	struct sk_buff *skb = pkt->skb;

restart:
	nexthdr_offset = offsetof(struct ipv6hdr, nexthdr);
	offset = sizeof(struct ipv6hdr);
	while (skb->data[nexthdr_offset] != NEXTHDR_TCP) {
		u8 type = skb->data[nexthdr_offset];
		void *header;

		if (type != NEXTHDR_HOP && type != NEXTHDR_DEST && type != NEXTHDR_ROUTING &&
		    type != NEXTHDR_FRAGMENT)
			return VSR_PARSED_OTHER;
		if (offset + sizeof(struct frag_hdr) > skb->len)
			return VSR_PARSED_OTHER;
		if (!pskb_may_pull(skb, offset + sizeof(struct frag_hdr)))
			return VSR_PARSED_NO_MEMORY;
		header = skb->data + offset;

		if (is_unfinished(pkt, type, header)) {
			if (!gather)
				return may_hold_tcp(header) ? VSR_PARSED_FRAGMENT :
							      VSR_PARSED_OTHER;
			if (!handle_early(skb, offset, nexthdr_offset))
				return VSR_PARSED_CONSUMED;
			goto restart;
		}

		nexthdr_offset = offset;
		offset += type == NEXTHDR_FRAGMENT ? sizeof(struct frag_hdr) :
						     ipv6_optlen((struct ipv6_opt_hdr *)header);
	}
	pkt->tcp_offset = offset;
	return VSR_PARSED_TCP;
}

static void read_header(struct vsr_packet *pkt)
{
	const struct tcphdr *th = vsr_tcp_header(pkt);

	pkt->header_len = __tcp_hdrlen(th);
	pkt->len = pkt->skb->len - pkt->tcp_offset - pkt->header_len;
	pkt->seq = ntohl(th->seq);
	pkt->ack = ntohl(th->ack_seq);
	pkt->flags = tcp_flag_byte(th);
}

/* TCP itself drops a packet that is too short for its header. */
static __always_inline enum vsr_parsed pull_header(struct vsr_packet *pkt, unsigned int len)
{
	if (len < sizeof(struct tcphdr) || pkt->tcp_offset + len > pkt->skb->len)
		return VSR_PARSED_OTHER;
	return pskb_may_pull(pkt->skb, pkt->tcp_offset + len) ? VSR_PARSED_TCP :
								VSR_PARSED_NO_MEMORY;
}

static __always_inline enum vsr_parsed parse(struct vsr_packet *pkt, bool gather)
{
	enum vsr_parsed parsed = VSR_PARSED_TCP;
	struct sk_buff *skb = pkt->skb;

	if (!vsr_packet_is_ipv4(pkt))
		parsed = skip_ipv6_headers(pkt, gather);
	else if (ip_hdr(skb)->protocol != IPPROTO_TCP)
		parsed = VSR_PARSED_OTHER;
	else if (ip_is_fragment(ip_hdr(skb)))
		parsed = VSR_PARSED_FRAGMENT;
	else
		pkt->tcp_offset = ip_hdrlen(skb);

	if (parsed == VSR_PARSED_TCP)
		parsed = pull_header(pkt, sizeof(struct tcphdr));
	if (parsed == VSR_PARSED_TCP)
		parsed = pull_header(pkt, __tcp_hdrlen(vsr_tcp_header(pkt)));
	if (parsed == VSR_PARSED_TCP)
		read_header(pkt);
	return parsed;
}

enum vsr_parsed vsr_packet_parse(struct vsr_packet *pkt, struct sk_buff *skb,
				 const struct nf_hook_state *state)
{
	pkt->skb = skb;
	pkt->state = state;
	pkt->inbound = state->hook == NF_INET_LOCAL_IN;
	pkt->locked = false;
	pkt->accurate_ecn = false;
	return parse(pkt, pkt->inbound);
}

/* Reassembles as conntrack does, so that the kernel refragments into pieces that are no larger. */
enum vsr_parsed vsr_packet_gather(struct vsr_packet *pkt)
{
	struct sk_buff *skb = pkt->skb;
	enum vsr_parsed parsed;

	if (vsr_packet_is_ipv4(pkt) && ip_defrag(pkt->state->net, skb, IP_DEFRAG_CONNTRACK_IN))
		return VSR_PARSED_CONSUMED;
	parsed = parse(pkt, true);
	if (parsed == VSR_PARSED_CONSUMED)
		return parsed;
	skb->ignore_df = 1;
	if (!vsr_packet_is_ipv4(pkt))
		IP6CB(skb)->frag_max_size = IPV6_MIN_MTU;
	return parsed;
}

void vsr_packet_of_piece(struct vsr_packet *piece, struct sk_buff *skb,
			 const struct vsr_packet *whole)
{
	piece->skb = skb;
	piece->state = whole->state;
	piece->inbound = whole->inbound;
	piece->locked = false;
	piece->accurate_ecn = whole->accurate_ecn;
	piece->tcp_offset = skb_transport_offset(skb);
	read_header(piece);
}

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

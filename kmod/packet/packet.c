// SPDX-License-Identifier: GPL-2.0
/* Finds a segment's TCP header, and rewrites it. */
#include <net/addrconf.h>
#include <net/inet6_hashtables.h>
#include <net/inet_ecn.h>
#include <net/ip.h>
#include <net/protocol.h>

#include "compat.h"
#include "packet.h"

/*
 * IPv6 runs its input hook before it reassembles a packet or follows its routing
 * header, and none after. So the hook has the kernel do those early, for every
 * protocol: only a first fragment says which that is. Returns whether @skb is
 * still ours, ready for a walk through its headers from the start.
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
	/* Routing headers can grow it, until the offsets of the headers overflow. */
	if (skb_headroom(skb) > SKB_MAX_RX_HEADROOM) {
		kfree_skb(skb);
		return false;
	}
	__skb_push(skb, -skb_network_offset(skb));

	/* Hop-by-hop options are the one header that is dealt with before the hook. */
	offset = sizeof(struct ipv6hdr);
	IP6CB(skb)->nhoff = offsetof(struct ipv6hdr, nexthdr);
	if (ipv6_hdr(skb)->nexthdr == NEXTHDR_HOP) {
		/* Reassembly can bring to the front one that stood out of place, unchecked. */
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
	return type == NEXTHDR_ROUTING && vsr_packet_is_inbound(pkt) && routing->segments_left;
}

/* IPsec headers end the walk: what they hold passes the hook again. */
static enum vsr_parsed skip_ipv6_headers(struct vsr_packet *pkt)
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
			if (!vsr_packet_is_inbound(pkt))
				return VSR_PARSED_OTHER;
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
static enum vsr_parsed pull_header(struct vsr_packet *pkt, unsigned int len)
{
	if (len < sizeof(struct tcphdr) || pkt->tcp_offset + len > pkt->skb->len)
		return VSR_PARSED_OTHER;
	return pskb_may_pull(pkt->skb, pkt->tcp_offset + len) ? VSR_PARSED_TCP :
								VSR_PARSED_NO_MEMORY;
}

enum vsr_parsed vsr_packet_parse(struct vsr_packet *pkt, struct sk_buff *skb,
				 const struct nf_hook_state *state)
{
	enum vsr_parsed parsed = VSR_PARSED_TCP;

	pkt->skb = skb;
	pkt->state = state;
	if (!vsr_packet_is_ipv4(pkt))
		parsed = skip_ipv6_headers(pkt);
	else if (ip_hdr(skb)->protocol == IPPROTO_TCP &&
		 !(ip_hdr(skb)->frag_off & htons(IP_OFFSET)))
		pkt->tcp_offset = ip_hdrlen(skb);
	else
		parsed = VSR_PARSED_OTHER;

	if (parsed == VSR_PARSED_TCP)
		parsed = pull_header(pkt, sizeof(struct tcphdr));
	if (parsed == VSR_PARSED_TCP)
		parsed = pull_header(pkt, __tcp_hdrlen(vsr_tcp_header(pkt)));
	if (parsed == VSR_PARSED_TCP)
		read_header(pkt);
	return parsed;
}

void vsr_packet_of_piece(struct vsr_packet *piece, struct sk_buff *skb,
			 const struct vsr_packet *whole)
{
	piece->skb = skb;
	piece->state = whole->state;
	piece->tcp_offset = skb_transport_offset(skb);
	read_header(piece);
}

void vsr_tuple_of_headers(struct vsr_tuple *tuple, bool ipv4, const void *ip_header,
			  const struct tcphdr *th, bool inbound)
{
	struct in6_addr *source = inbound ? &tuple->remote : &tuple->local;
	struct in6_addr *destination = inbound ? &tuple->local : &tuple->remote;
	const struct ipv6hdr *ip6 = ip_header;
	const struct iphdr *ip4 = ip_header;

	if (ipv4) {
		ipv6_addr_set_v4mapped(ip4->saddr, source);
		ipv6_addr_set_v4mapped(ip4->daddr, destination);
	} else {
		*source = ip6->saddr;
		*destination = ip6->daddr;
	}
	tuple->local_port = ntohs(inbound ? th->dest : th->source);
	tuple->remote_port = ntohs(inbound ? th->source : th->dest);
}

void vsr_packet_interfaces(const struct vsr_packet *pkt, int *dif, int *sdif)
{
	*dif = vsr_packet_is_ipv4(pkt) ? inet_iif(pkt->skb) : inet6_iif(pkt->skb);
	*sdif = vsr_packet_is_ipv4(pkt) ? inet_sdif(pkt->skb) : inet6_sdif(pkt->skb);
}

bool vsr_address_is_local(struct net *net, const struct net_device *dev,
			  const struct in6_addr *address)
{
	if (ipv6_addr_v4mapped(address))
		return inet_addr_type_dev_table(net, dev, address->s6_addr32[3]) == RTN_LOCAL;
	return ipv6_chk_addr(net, address, dev, 0);
}

/* The device alone does not tell: SYNPROXY hands remote peers over through it. */
bool vsr_packet_is_loopback(const struct vsr_packet *pkt, const struct vsr_tuple *tuple)
{
	const struct net_device *dev = pkt->state->in ?: pkt->state->out;

	return (dev->flags & IFF_LOOPBACK || netif_is_l3_master(dev)) &&
	       vsr_address_is_local(pkt->state->net, dev, &tuple->remote);
}

bool vsr_packet_checksum_ok(const struct vsr_packet *pkt)
{
	struct sk_buff *skb = pkt->skb;

	/* Conntrack may have set this. TCP does not go by it, and would sum the changed header. */
	skb->csum_valid = 0;
	if (skb_csum_unnecessary(skb))
		return true;
	if (nf_checksum(skb, NF_INET_LOCAL_IN, pkt->tcp_offset, IPPROTO_TCP, pkt->state->pf))
		return false;
	/* Spares TCP a second pass, and lets the header change. */
	skb->ip_summed = CHECKSUM_UNNECESSARY;
	skb->csum_level = 0;
	return true;
}

/* Leaves the checksum to the device, which covers whatever the header then holds. */
static void defer_checksum(struct vsr_packet *pkt)
{
	struct sk_buff *skb = pkt->skb;

	/* A correct segment's sum is the complement of its pseudo-header's. */
	vsr_tcp_header(pkt)->check =
		csum_fold(skb_checksum(skb, pkt->tcp_offset, skb->len - pkt->tcp_offset, 0));
	skb->ip_summed = CHECKSUM_PARTIAL;
	skb->csum_start = skb_headroom(skb) + pkt->tcp_offset;
	skb->csum_offset = offsetof(struct tcphdr, check);
}

/* Takes note of a change of @delta bytes in the length of the segment. */
static void update_lengths(struct vsr_packet *pkt, int delta)
{
	struct tcphdr *th = vsr_tcp_header(pkt);
	struct sk_buff *skb = pkt->skb;
	unsigned int len = skb->len;

	/* The length is part of the pseudo-header, and in a burst may exceed 16 bits. */
	if (skb->ip_summed == CHECKSUM_PARTIAL) {
		__wsum sum = csum_unfold(th->check), change = (__force __wsum)htonl(abs(delta));

		th->check = ~csum_fold(delta > 0 ? csum_add(sum, change) : csum_sub(sum, change));
	}

	/* A burst over 64 KiB has a length of 0. */
	if (vsr_packet_is_ipv4(pkt)) {
		ip_hdr(skb)->tot_len = htons(len > IP_MAX_MTU ? 0 : len);
		ip_send_check(ip_hdr(skb));
	} else if (ipv6_hdr(skb)->payload_len) {
		ipv6_hdr(skb)->payload_len = htons(len - sizeof(struct ipv6hdr));
	}
}

/* Moves the headers, and the first @keep bytes of options, so that the payload stays put. */
static int resize_options(struct vsr_packet *pkt, unsigned int options_len, unsigned int keep)
{
	int delta = sizeof(struct tcphdr) + options_len - pkt->header_len;
	struct sk_buff *skb = pkt->skb;

	if (skb_cow_head(skb, max(delta, 0)))
		return -ENOMEM;
	if (!vsr_packet_is_inbound(pkt) && skb->ip_summed != CHECKSUM_PARTIAL)
		defer_checksum(pkt);
	if (!delta)
		return 0;

	memmove(skb->data - delta, skb->data, pkt->tcp_offset + sizeof(struct tcphdr) + keep);
	if (delta > 0)
		__skb_push(skb, delta);
	else
		__skb_pull(skb, -delta);
	skb->network_header -= delta;
	skb->transport_header -= delta;
	if (skb->ip_summed == CHECKSUM_PARTIAL)
		skb->csum_start -= delta;

	pkt->header_len += delta;
	vsr_tcp_header(pkt)->doff = pkt->header_len / 4;
	update_lengths(pkt, delta);
	return 0;
}

int vsr_packet_rewrite(struct vsr_packet *pkt, u32 ack, const struct vsr_options *opts)
{
	int err = resize_options(pkt, vsr_options_len(opts), 0);

	if (err)
		return err;
	pkt->ack = ack;
	vsr_tcp_header(pkt)->ack_seq = htonl(ack);
	vsr_options_write(opts, (u8 *)(vsr_tcp_header(pkt) + 1));
	return 0;
}

int vsr_packet_append_hello(struct vsr_packet *pkt)
{
	unsigned int len = pkt->header_len - sizeof(struct tcphdr);
	int err = resize_options(pkt, len + VSR_HELLO_PADDED_LEN, len);

	if (!err)
		vsr_options_write_hello((u8 *)(vsr_tcp_header(pkt) + 1) + len);
	return err;
}

static int make_writable(struct vsr_packet *pkt)
{
	unsigned int len = pkt->header_len - sizeof(struct tcphdr);

	return resize_options(pkt, len, len);
}

int vsr_packet_set_flags(struct vsr_packet *pkt, u8 flags)
{
	int err = make_writable(pkt);

	if (err)
		return err;
	/* Has GSO leave the flag on the first segment alone. */
	if (flags & ~pkt->flags & TCPHDR_CWR)
		skb_shinfo(pkt->skb)->gso_type |= SKB_GSO_TCP_ECN;
	pkt->flags = flags;
	tcp_flag_byte(vsr_tcp_header(pkt)) = flags;
	return 0;
}

int vsr_packet_set_ace(struct vsr_packet *pkt, u8 ace)
{
	int err = make_writable(pkt);

	if (err)
		return err;
	be32p_replace_bits(&tcp_flag_word(vsr_tcp_header(pkt)), ace, VSR_ACE_FIELD);
	pkt->flags = tcp_flag_byte(vsr_tcp_header(pkt));
	return 0;
}

int vsr_packet_set_ecn(struct vsr_packet *pkt, u8 codepoint)
{
	if (skb_cow_head(pkt->skb, 0))
		return -ENOMEM;
	if (vsr_packet_is_ipv4(pkt))
		ipv4_change_dsfield(ip_hdr(pkt->skb), ~INET_ECN_MASK, codepoint);
	else
		ipv6_change_dsfield(ipv6_hdr(pkt->skb), ~INET_ECN_MASK, codepoint);
	return 0;
}

int vsr_packet_remove_jumbo_header(struct vsr_packet *pkt)
{
	/* Hop-by-hop options that hold nothing but a length of four bytes. */
	static const u8 jumbo[] = { IPPROTO_TCP, 0, IPV6_TLV_JUMBO, 4 };
	unsigned int len = sizeof(jumbo) + sizeof(__be32);
	struct sk_buff *skb = pkt->skb;

	if (vsr_packet_is_ipv4(pkt) || ipv6_hdr(skb)->nexthdr != NEXTHDR_HOP ||
	    memcmp(ipv6_hdr(skb) + 1, jumbo, sizeof(jumbo)))
		return 0;
	if (skb_cow_head(skb, 0))
		return -ENOMEM;
	ipv6_hdr(skb)->nexthdr = IPPROTO_TCP;
	memmove(skb->data + len, skb->data, sizeof(struct ipv6hdr));
	__skb_pull(skb, len);
	skb_reset_network_header(skb);
	pkt->tcp_offset -= len;
	return 0;
}

int vsr_packet_copy(struct vsr_packet *copy, const struct vsr_packet *pkt,
		    const struct vsr_data *data)
{
	unsigned int headers = pkt->tcp_offset + pkt->header_len, headroom = skb_headroom(pkt->skb);
	unsigned int len = data->range.end - data->range.start;
	struct sk_buff *skb = alloc_skb(headroom + headers + len, GFP_ATOMIC | __GFP_NOWARN);
	struct tcphdr *th;

	if (!skb)
		return -ENOMEM;
	skb_reserve(skb, headroom);
	skb_put_data(skb, pkt->skb->data, headers);
	if (len && skb_copy_bits(data->skb, data->offset, skb_put(skb, len), len)) {
		kfree_skb(skb);
		return -EFAULT;
	}
	skb_copy_header(skb, pkt->skb);
	skb_gso_reset(skb);

	th = tcp_hdr(skb);
	th->seq = htonl(data->range.start);
	th->urg_ptr = 0;
	tcp_flag_byte(th) &= TCPHDR_ACK | TCPHDR_ECE |
			     (vsr_tcp_has_accurate_ecn(pkt->state->sk) ? TCPHDR_CWR : 0);
	vsr_packet_of_piece(copy, skb, pkt);
	if (!vsr_packet_is_ipv4(copy)) {
		/* The copy is ours alone, so this needs no memory. */
		vsr_packet_remove_jumbo_header(copy);
		ipv6_hdr(skb)->payload_len = htons(skb->len - sizeof(struct ipv6hdr));
	}
	update_lengths(copy, (int)len - (int)pkt->len);
	return 0;
}

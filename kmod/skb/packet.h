/* SPDX-License-Identifier: GPL-2.0 */
/* Parses, reads and rewrites the headers of a TCP segment or ICMP error in a netfilter hook. */
#ifndef _VSR_PACKET_H
#define _VSR_PACKET_H

#include <linux/bitfield.h>
#include <linux/netfilter.h>
#include <net/dsfield.h>
#include <net/ipv6.h>
#include <net/netfilter/nf_conntrack.h>
#include <net/tcp.h>

#include "proto/option.h"

/* IPv4 addresses are mapped into IPv6. */
struct vsr_tuple {
	struct in6_addr local, remote;
	u16 local_port, remote_port;
};

static inline bool vsr_tuple_is_ipv4(const struct vsr_tuple *tuple)
{
	return ipv6_addr_v4mapped(&tuple->remote);
}

/* skb->data points to the IP header. */

struct vsr_packet {
	struct sk_buff *skb;
	const struct nf_hook_state *state;
	unsigned int tcp_offset;
	unsigned int header_len;	/* of TCP alone */
	unsigned int len;		/* of the payload */
	u32 seq, ack;
	u8 flags;
	bool inbound;			/* from the peer; a gateway sets this itself */
	bool locked;			/* straight from TCP, under the socket lock */
	bool accurate_ecn;		/* CWR is part of the ACE field: copies keep it */
	struct vsr_options opts;	/* after vsr_packet_read_options() */
};

/* A range of the stream, whose bytes start at @offset in @skb. */
struct vsr_data {
	struct vsr_seq_range range;
	const struct sk_buff *skb;
	unsigned int offset;
};

enum vsr_parsed {
	VSR_PARSED_TCP,
	VSR_PARSED_OTHER,
	VSR_PARSED_NO_MEMORY,
	VSR_PARSED_CONSUMED,		/* queued for reassembly, forwarded or freed */
	VSR_PARSED_FRAGMENT,		/* a forwarded fragment that may hold TCP */
};

/* Finds the TCP header. On the way in, this reassembles IPv6 fragments. */
enum vsr_parsed vsr_packet_parse(struct vsr_packet *pkt, struct sk_buff *skb,
				 const struct nf_hook_state *state);

/* After VSR_PARSED_FRAGMENT: reassembles the packet, and parses it once it is whole. */
enum vsr_parsed vsr_packet_gather(struct vsr_packet *pkt);

/* Describes @skb, which was cut or copied from @whole. */
void vsr_packet_of_piece(struct vsr_packet *piece, struct sk_buff *skb,
			 const struct vsr_packet *whole);

static inline struct tcphdr *vsr_tcp_header(const struct vsr_packet *pkt)
{
	return (struct tcphdr *)(pkt->skb->data + pkt->tcp_offset);
}

static inline bool vsr_packet_is_ipv4(const struct vsr_packet *pkt)
{
	return pkt->state->pf == NFPROTO_IPV4;
}

static inline bool vsr_packet_is_forwarded(const struct vsr_packet *pkt)
{
	return pkt->state->hook == NF_INET_FORWARD;
}

/* SYNPROXY and NAT helpers adjust seq and ack in a hook that may come after ours. */
static inline bool vsr_packet_is_renumbered(const struct vsr_packet *pkt)
{
	enum ip_conntrack_info info;
	const struct nf_conn *ct = nf_ct_get(pkt->skb, &info);

	return ct && test_bit(IPS_SEQ_ADJUST_BIT, &ct->status);
}

/* Whether a flowtable has the connection, and so forwards most of its packets past all hooks. */
static inline bool vsr_packet_is_offloaded(const struct vsr_packet *pkt)
{
	enum ip_conntrack_info info;
	const struct nf_conn *ct = nf_ct_get(pkt->skb, &info);

	return ct && test_bit(IPS_OFFLOAD_BIT, &ct->status);
}

/*
 * Keeps the connection out of flowtables, or lets it in again. A flowtable takes no connection
 * with IPS_NAT_CLASH, and for TCP nothing else sets or reads that bit. IPS_OFFLOAD would serve
 * too, but older kernels never expire an entry that has it.
 */
static inline void vsr_packet_bar_offload(const struct vsr_packet *pkt, bool bar)
{
	enum ip_conntrack_info info;
	struct nf_conn *ct = nf_ct_get(pkt->skb, &info);

	if (ct && test_bit(IPS_NAT_CLASH_BIT, &ct->status) != bar &&
	    nf_ct_protonum(ct) == IPPROTO_TCP)
		assign_bit(IPS_NAT_CLASH_BIT, &ct->status, bar);
}

static inline u32 vsr_packet_end(const struct vsr_packet *pkt)
{
	return pkt->seq + pkt->len + !!(pkt->flags & TCPHDR_SYN) + !!(pkt->flags & TCPHDR_FIN);
}

/* The version byte that we put on this SYN or SYN-ACK. */
static inline u8 vsr_packet_hello(const struct vsr_packet *syn)
{
	return syn->flags & TCPHDR_ACK ? VSR_ANSWER : VSR_OFFER;
}

static inline u16 vsr_packet_window(const struct vsr_packet *pkt)
{
	return ntohs(vsr_tcp_header(pkt)->window);
}

static inline u8 vsr_packet_ecn(const struct vsr_packet *pkt)
{
	return (vsr_packet_is_ipv4(pkt) ? ipv4_get_dsfield(ip_hdr(pkt->skb)) :
					  ipv6_get_dsfield(ipv6_hdr(pkt->skb))) & INET_ECN_MASK;
}

/* The flags AE, CWR and ECE, read as Accurate ECN's count of CE marks. */
#define VSR_ACE_FIELD GENMASK(24, 22)

static inline u8 vsr_packet_ace(const struct vsr_packet *pkt)
{
	return FIELD_GET(VSR_ACE_FIELD, ntohl(tcp_flag_word(vsr_tcp_header(pkt))));
}

/* The size of the segments that an outbound burst will be cut into. */
static inline unsigned int vsr_packet_segment_size(const struct vsr_packet *pkt)
{
	return skb_shinfo(pkt->skb)->gso_size ?: pkt->len;
}

static inline void vsr_packet_read_options(struct vsr_packet *pkt)
{
	vsr_options_parse(&pkt->opts, (u8 *)(vsr_tcp_header(pkt) + 1),
			  pkt->header_len - sizeof(struct tcphdr), pkt->flags & TCPHDR_SYN,
			  pkt->len);
}

static inline void vsr_tuple_of_headers(struct vsr_tuple *tuple, bool ipv4, const void *ip_header,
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

static inline void vsr_packet_tuple(const struct vsr_packet *pkt, struct vsr_tuple *tuple)
{
	vsr_tuple_of_headers(tuple, vsr_packet_is_ipv4(pkt), pkt->skb->data, vsr_tcp_header(pkt),
			     pkt->inbound);
}

void vsr_packet_interfaces(const struct vsr_packet *pkt, int *dif, int *sdif);
/* Whether @ifindex is @dev, or a device stacked on it. Under RCU. */
bool vsr_device_feeds(struct net_device *dev, int ifindex);
bool vsr_address_is_local(struct net *net, const struct net_device *dev,
			  const struct in6_addr *address);
bool vsr_packet_is_loopback(const struct vsr_packet *pkt, const struct vsr_tuple *tuple);
/* Whether the route back to a forwarded packet's source uses the link it came by. Under RCU. */
bool vsr_packet_passes_rpf(const struct vsr_packet *pkt);
bool vsr_packet_checksum_ok(const struct vsr_packet *pkt);

/*
 * These change the header, and fail only for lack of memory. An inbound or
 * forwarded packet must have passed vsr_packet_checksum_ok().
 */
int vsr_packet_rewrite(struct vsr_packet *pkt, u32 ack, const struct vsr_options *opts);
int vsr_packet_append_hello(struct vsr_packet *pkt);
int vsr_packet_set_flags(struct vsr_packet *pkt, u8 flags);
int vsr_packet_set_ace(struct vsr_packet *pkt, u8 ace);
int vsr_packet_set_window(struct vsr_packet *pkt, u16 window);
int vsr_packet_set_ecn(struct vsr_packet *pkt, u8 codepoint);
int vsr_packet_remove_jumbo_header(struct vsr_packet *pkt);	/* BIG TCP's */

/* Resets the checksum of a forwarded or new segment to CHECKSUM_PARTIAL. */
void vsr_packet_restart_checksum(struct vsr_packet *pkt);

/* Builds a non-GSO segment from the headers of the outbound @pkt and @data, which may be empty. */
int vsr_packet_copy(struct vsr_packet *copy, const struct vsr_packet *pkt,
		    const struct vsr_data *data);

struct vsr_icmp {
	struct vsr_tuple tuple;	/* of the segment that it quotes, whose sender is local */
	u32 seq;
	u32 mtu;		/* if @too_big */
	bool too_big;		/* otherwise, an error that aborts a connect() */
};

/* Returns whether @pkt, which is not TCP, is an ICMP error about a TCP segment. */
bool vsr_icmp_read(const struct vsr_packet *pkt, struct vsr_icmp *error);

/* Changes the MTU in a too_big error. Fails only for lack of memory. */
int vsr_icmp_set_mtu(const struct vsr_packet *pkt, u16 mtu);

#endif

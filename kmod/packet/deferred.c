// SPDX-License-Identifier: GPL-2.0
/* Writes a ticket into a burst, and replaces it by tags once the burst is cut. */
#include "burst.h"
#include "deferred.h"
#include "sum.h"

/*
 * A packet socket can copy a burst out of the kernel, ticket and all. No peer must take
 * that for a tag, so its option has a length that no form has, and is followed by a NOP.
 * It also bears the mark of a merged packet, for which a peer drops it and stays verified.
 */
#define TICKET_OPTION_LEN (VSR_FORM_TAG - 1)

/* Writes the option of a segment that has no tag. @ticket may be 0. */
static void write_ticket(u8 *body, u64 ticket)
{
	body[1 - VSR_OPT_HEAD_LEN] = TICKET_OPTION_LEN;
	memcpy(body, &ticket, sizeof(ticket));
	memset(body + sizeof(ticket), TCPOPT_NOP, VSR_ELEMENT_LEN - sizeof(ticket));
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

void vsr_defer(struct vsr_packet *pkt, unsigned int size, unsigned int position, u64 ticket)
{
	struct tcphdr *th = vsr_tcp_header(pkt);

	write_ticket((u8 *)(th + 1) + position, ticket);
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

u64 vsr_deferred_ticket(const struct tcphdr *th)
{
	unsigned int position = ticket_position(th);
	u64 ticket = 0;

	if (position)
		memcpy(&ticket, (const u8 *)(th + 1) + position, sizeof(ticket));
	return ticket;
}

/* Of all that this file changes in a segment. */
static __wsum sum_from_urgent_pointer(const struct tcphdr *th, unsigned int header_len)
{
	unsigned int offset = offsetof(struct tcphdr, urg_ptr);

	return csum_partial((const u8 *)th + offset, header_len - offset, 0);
}

/* GSO sums each segment if the device cannot. A tunnel's checksum may be offloaded instead. */
static bool is_summed(const struct sk_buff *segment, const struct tcphdr *th)
{
	return !segment->remcsum_offload && (segment->ip_summed != CHECKSUM_PARTIAL ||
					     skb_checksum_start(segment) != (const u8 *)th);
}

void vsr_deferred_finish(struct sk_buff *segments, const struct tcphdr *burst, unsigned int len,
			 unsigned int size, const struct vsr_elem *tags)
{
	unsigned int header_len = __tcp_hdrlen(burst), position = ticket_position(burst), i = 0;
	__wsum before = sum_from_urgent_pointer(burst, header_len);
	struct sk_buff *segment;

	for (segment = segments; segment && len; segment = segment->next, i++) {
		/* Counted from the end, since any number of tunnels may have put headers first. */
		int offset = segment->len - min(len, size) - header_len;
		struct tcphdr *th = (struct tcphdr *)(segment->data + offset);
		u8 *body = (u8 *)(th + 1) + position;

		/* For a tunnel of Ethernet frames, GSO has been here already with the inner one. */
		if (offset < 0 || offset + header_len > skb_headlen(segment) ||
		    th->urg_ptr != vsr_sum_mark(0))
			return;
		len -= min(len, size);
		th->urg_ptr = 0;
		if (tags) {
			body[1 - VSR_OPT_HEAD_LEN] = VSR_FORM_TAG;
			memcpy(body, &tags[i], sizeof(*tags));
		} else if (position) {
			write_ticket(body, 0);
		}
		/* The sum of all its bytes stays the same, and so does a tunnel's checksum. */
		if (unlikely(is_summed(segment, th)))
			csum_replace_by_diff(&th->check,
					     csum_sub(sum_from_urgent_pointer(th, header_len), before));
	}
}

// SPDX-License-Identifier: GPL-2.0
/* IPv4 and IPv6, with the fragments and extra headers that can hide a claim. */
#include "liar.h"
#include "bytes.h"

#include <netinet/in.h>
#include <netinet/ip.h>

#define IPV4_HEADER	20
#define IPV4_OPTIONS	16
#define IPV6_HEADER	40
#define EXT_HEADER	8
#define UDP_HEADER	8
#define MAX_HEADERS	(IPV6_HEADER + 10 * EXT_HEADER)
#define HOP_LIMIT	64
#define ROUTING_SEGMENTS 4
/* Linux wants the fixed TCP header in the first piece; this cuts the options. */
#define FIRST_PIECE	24

struct piece {
	const u8 *data;
	size_t off, len;
	bool more;
	u32 id;
};

/* In the host's byte order, which the Internet checksum is indifferent to. */
static u64 sum_words(const u8 *p, size_t len)
{
	u64 sum = 0;
	u32 word;

	for (; len >= 4; len -= 4, p += 4) {
		memcpy(&word, p, 4);
		sum += word;
	}
	word = 0;
	memcpy(&word, p, len);
	return sum + word;
}

static u16 fold(u64 sum)
{
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return ntohs(~sum & 0xffff);
}

/* Serves both directions. An IPv4 address is followed by zeros. */
u16 tcp_checksum(const u8 *tcp, size_t len)
{
	return fold(sum_words(cfg.saddr, 16) + sum_words(cfg.daddr, 16) +
		    htons(IPPROTO_TCP) + htons(len) + sum_words(tcp, len));
}

static size_t ipv4_header(u8 *p, const struct piece *piece, unsigned int wrap)
{
	size_t len = IPV4_HEADER;

	if (wrap & WRAP_IP_OPTIONS) {
		/* Each hop writes to this option. A server would repeat that of a SYN. */
		static const u8 record_route[] = { IPOPT_RR, IPV4_OPTIONS - 1, IPOPT_MINOFF };

		memset(p + len, IPOPT_NOP, IPV4_OPTIONS);
		if (!piece->off && !piece->more && !(piece->data[13] & TCP_SYN))
			memcpy(p + len, record_route, sizeof(record_route));
		len += IPV4_OPTIONS;
	}
	p[0] = 0x40 | len / 4;
	put16(p + 2, len + piece->len);
	put16(p + 4, piece->id);
	put16(p + 6, piece->off / 8 | (piece->more ? IP_MF : 0));
	p[8] = HOP_LIMIT;
	p[9] = wrap & WRAP_FOU ? IPPROTO_UDP : IPPROTO_TCP;
	memcpy(p + 12, cfg.saddr, 4);
	memcpy(p + 16, cfg.daddr, 4);
	put16(p + 10, fold(sum_words(p, len)));
	return len;
}

/* Chains a header of @type at @p to the one whose next-header byte is *@next. */
static u8 *extension(u8 *p, u8 **next, u8 type)
{
	**next = type;
	*next = p;
	if (type == IPPROTO_ROUTING)
		p[2] = 253;		/* experimental, with no segments left */
	else if (type != IPPROTO_FRAGMENT)
		put16(p + 2, 0x0104);	/* PadN */
	return p + EXT_HEADER;
}

/* Both segments are the host itself, so the packet never leaves it again. */
static u8 *segment_routing(u8 *p, u8 **next)
{
	u8 *segments = extension(p, next, IPPROTO_ROUTING);

	p[1] = 4;	/* the length */
	p[2] = ROUTING_SEGMENTS;
	p[3] = 1;	/* segments left */
	p[4] = 1;	/* the last entry */
	memcpy(segments, cfg.daddr, 16);
	memcpy(segments + 16, cfg.daddr, 16);
	return segments + 32;
}

static size_t ipv6_header(u8 *start, const struct piece *piece, unsigned int wrap)
{
	u8 *p = start + IPV6_HEADER, *next = start + 6;

	if (wrap & WRAP_HOP)
		p = extension(p, &next, IPPROTO_HOPOPTS);
	if (wrap & WRAP_DSTOPTS)
		p = extension(p, &next, IPPROTO_DSTOPTS);
	if (wrap & WRAP_ROUTING)
		p = extension(p, &next, IPPROTO_ROUTING);
	if (wrap & WRAP_SEGMENT_LEFT)
		p = segment_routing(p, &next);
	if (wrap & (WRAP_SPLIT | WRAP_FRAG_ATOMIC)) {
		put32(put16(p + 2, piece->off | piece->more), piece->id);
		p = extension(p, &next, IPPROTO_FRAGMENT);
	}
	*next = wrap & WRAP_DSTOPTS_AFTER ? IPPROTO_DSTOPTS : IPPROTO_TCP;
	if (wrap & WRAP_HOP_AFTER)
		*next = IPPROTO_HOPOPTS;
	start[0] = 0x60;
	put16(start + 4, p - start - IPV6_HEADER + piece->len);
	start[7] = HOP_LIMIT;
	memcpy(start + 8, cfg.saddr, 16);
	memcpy(start + 24, cfg.daddr, 16);
	return p - start;
}

static void send_piece(const struct piece *piece, unsigned int wrap)
{
	static u8 packet[MAX_PACKET];
	size_t len;

	memset(packet, 0, MAX_HEADERS);
	len = cfg.ipv6 ? ipv6_header(packet, piece, wrap) : ipv4_header(packet, piece, wrap);
	memcpy(packet + len, piece->data + piece->off, piece->len);
	tun_write(packet, len + piece->len);
}

void ip_send(const u8 *tcp, size_t len, unsigned int wrap)
{
	static u8 body[MAX_PACKET] = { IPPROTO_TCP, 0, 1, 4 };
	struct piece head = { .data = tcp, .len = len }, tail;
	size_t cut = FIRST_PIECE;
	static u32 id;

	head.id = conn.iss + id++;
	/* A header behind the fragment header is part of what gets cut. */
	if (wrap & (WRAP_DSTOPTS_AFTER | WRAP_HOP_AFTER)) {
		memcpy(body + EXT_HEADER, tcp, len);
		head.data = body;
		head.len += EXT_HEADER;
		cut += EXT_HEADER;
	}
	if (wrap & WRAP_FOU) {
		static u8 udp[MAX_PACKET];

		head.data = udp;
		head.len += UDP_HEADER;
		put16(put16(put16(udp, FOU_PORT), FOU_PORT), head.len);
		memcpy(udp + UDP_HEADER, tcp, len);
	}
	if (!(wrap & WRAP_SPLIT)) {
		send_piece(&head, wrap);
		return;
	}
	tail = head;
	tail.off = cut;
	tail.len -= cut;
	head.len = cut;
	head.more = true;
	send_piece(wrap & WRAP_FRAG_REVERSED ? &tail : &head, wrap);
	send_piece(wrap & WRAP_FRAG_REVERSED ? &head : &tail, wrap);
}

u8 ip_ecn(const u8 *packet)
{
	return (cfg.ipv6 ? packet[1] >> 4 : packet[1]) & ECN_CE;
}

/* The destination port, if @packet is plain TCP. Only a hint: ip_payload() checks. */
u16 ip_port(const u8 *packet, size_t len)
{
	size_t off;

	if (len < IPV4_HEADER)
		return 0;
	off = cfg.ipv6 ? IPV6_HEADER : (packet[0] & 15UL) * 4;
	return off + TCP_HEADER <= len ? get16(packet + off + 2) : 0;
}

/* Returns the TCP segment and its length, if @packet is one from the host to us. */
const u8 *ip_payload(const u8 *packet, size_t *len)
{
	size_t off, total;
	u8 next;

	if (*len < IPV4_HEADER + TCP_HEADER || packet[0] >> 4 != (cfg.ipv6 ? 6 : 4))
		return NULL;
	if (cfg.ipv6) {
		if (memcmp(packet + 8, cfg.daddr, 16) != 0 ||
		    memcmp(packet + 24, cfg.saddr, 16) != 0)
			return NULL;
		total = IPV6_HEADER + get16(packet + 4);
		next = packet[6];
		off = IPV6_HEADER;
		while ((next == IPPROTO_HOPOPTS || next == IPPROTO_DSTOPTS) && off + 2 <= *len) {
			next = packet[off];
			off += (packet[off + 1] + 1UL) * 8;
		}
	} else {
		if (memcmp(packet + 12, cfg.daddr, 4) != 0 ||
		    memcmp(packet + 16, cfg.saddr, 4) != 0 ||
		    get16(packet + 6) & (IP_MF | IP_OFFMASK))
			return NULL;
		total = get16(packet + 2);
		next = packet[9];
		off = (packet[0] & 15UL) * 4;
	}
	if (next != IPPROTO_TCP || total > *len || off + TCP_HEADER > total)
		return NULL;
	res.max_packet = max(res.max_packet, total);
	*len = total - off;
	return packet + off;
}

// SPDX-License-Identifier: GPL-2.0
/* The TCP header and its options, to and from struct segment. */
#include "liar.h"
#include "bytes.h"

enum {
	OPT_EOL, OPT_NOP, OPT_MSS, OPT_WSCALE, OPT_SACK_OK, OPT_SACK,
	OPT_TS = 8, OPT_VSR = 253, OPT_UNKNOWN = 254,
};

#define TS_LEN		10
#define VSR_EXID	0x5653
#define VSR_HEAD	4
#define VSR_SHORT_PROOF	(VSR_HEAD + GF_BYTES + GF_SHORT_BYTES)
/* Enough options to leave something for a second fragment. */
#define SPLIT_OPTIONS	8

/* How many SACK blocks fit on an ACK that is wrapped so. */
unsigned int segment_block_room(unsigned int wrap)
{
	unsigned int room = OPTION_SPACE;

	if (!conn.sack || (conn.vsr && wrap & WRAP_DOUBLE_VSR))
		return 0;
	if (wrap & WRAP_DOUBLE_SACK)
		return 1;
	if (wrap & WRAP_NO_TS)
		room -= 2;
	else if (conn.ts)
		room -= TS_LEN;
	if (conn.vsr)
		room -= VSR_SHORT_PROOF;
	return (room - 2) / 8;
}

static u8 *put_kind(u8 *p, u8 kind, size_t len)
{
	return put16(p, kind << 8 | len);
}

static u8 *put_sack(u8 *p, const struct segment *seg)
{
	p = put_kind(p, OPT_SACK, 2 + 8 * seg->nblocks);
	for (unsigned int i = 0; i < seg->nblocks; i++)
		p = put32(put32(p, seg->blocks[i][0]), seg->blocks[i][1]);
	return p;
}

static size_t put_standard(u8 *start, const struct segment *seg)
{
	u8 *p = start;

	if (seg->mss)
		p = put16(put_kind(p, OPT_MSS, 4), seg->mss);
	if (seg->sack_ok)
		p = put_kind(p, OPT_SACK_OK, 2);
	if (seg->has_wscale) {
		p = put_kind(p, OPT_WSCALE, 3);
		*p++ = seg->wscale;
	}
	if (seg->has_ts && !(seg->wrap & WRAP_NO_TS))
		p = put32(put32(put_kind(p, OPT_TS, TS_LEN), seg->tsval), seg->tsecr);
	if (seg->nblocks)
		p = put_sack(p, seg);
	if (seg->nblocks && seg->wrap & WRAP_DOUBLE_SACK)
		p = put_sack(p, seg);
	if (seg->nblocks && seg->wrap & WRAP_EMPTY_SACK)
		p = put_kind(p, OPT_SACK, 2);
	return p - start;
}

static size_t put_vsr_option(u8 *start, const struct segment *seg, bool cut)
{
	size_t y_len = cut ? GF_SHORT_BYTES : GF_BYTES;
	u8 *p = put16(start + 2, VSR_EXID);

	if (seg->hello)
		*p++ = 1;
	if (seg->has_tag) {
		gf_store(p, seg->tag, GF_BYTES);
		p += GF_BYTES;
	}
	if (seg->has_proof) {
		gf_store(p, seg->proof.x, GF_BYTES);
		gf_store(p + GF_BYTES, seg->proof.y, y_len);
		p += GF_BYTES + y_len;
	}
	if (seg->wrap & WRAP_BAD_LENGTH)
		p--;
	put_kind(start, OPT_VSR, p - start);
	return p - start;
}

/* The VSR option and whatever disguises it, within @room bytes. */
static size_t put_vsr(u8 *start, const struct segment *seg, size_t room)
{
	size_t copies = seg->wrap & WRAP_DOUBLE_VSR ? 2 : 1, len, nops;
	u8 option[OPTION_SPACE], *p = start;

	if (!seg->hello && !seg->has_tag && !seg->has_proof)
		return 0;
	if (seg->wrap & WRAP_AFTER_EOL)
		*p++ = OPT_EOL;
	if (seg->wrap & WRAP_AFTER_BAD_OPTION)
		p = put_kind(p, OPT_UNKNOWN, 1);
	room -= p - start;
	len = put_vsr_option(option, seg, cfg.short_proofs);
	if (copies * len > room)
		len = put_vsr_option(option, seg, true);
	nops = min(cfg.align, room - copies * len);
	memset(p, OPT_NOP, nops);
	for (p += nops; copies--; p += len)
		memcpy(p, option, len);
	return p - start;
}

static size_t put_options(u8 *p, const struct segment *seg)
{
	u8 standard[OPTION_SPACE];
	size_t len = put_standard(standard, seg);
	size_t vsr_len = put_vsr(cfg.option_first ? p : p + len, seg, OPTION_SPACE - len);

	memcpy(cfg.option_first ? p + vsr_len : p, standard, len);
	return max((len + vsr_len + 3) & ~3UL, seg->wrap & WRAP_SPLIT ? SPLIT_OPTIONS : 0);
}

void segment_send(const struct segment *seg)
{
	static u8 tcp[TCP_HEADER + OPTION_SPACE + MAX_MSS];
	size_t len;

	memset(tcp, 0, TCP_HEADER + OPTION_SPACE);
	len = TCP_HEADER + put_options(tcp + TCP_HEADER, seg);
	put16(put16(tcp, cfg.sport), cfg.dport);
	put32(tcp + 4, seg->seq + (seg->wrap & WRAP_INEXACT ? 101 : 0));
	put32(tcp + 8, seg->ack);
	tcp[12] = len / 4 << 4;
	tcp[13] = seg->flags;
	put16(tcp + 14, seg->window);
	if (seg->len)
		memcpy(tcp + len, seg->data, seg->len);
	len += seg->len;
	put16(tcp + 16, tcp_checksum(tcp, len) ^ (seg->wrap & WRAP_BAD_CHECKSUM ? 0x0440 : 0));
	ip_send(tcp, len, seg->wrap);
	res.wrapped += !!seg->wrap;
}

static void parse_vsr(struct segment *seg, const u8 *body, size_t len)
{
	if (seg->flags & TCP_SYN) {
		seg->hello = len == 1 && body[0] >= 1;
		return;
	}
	if (seg->len) {
		if (len < GF_BYTES)
			return;
		seg->tag = gf_load(body, GF_BYTES);
		body += GF_BYTES;
		len -= GF_BYTES;
	}
	seg->short_proof = len == GF_BYTES + GF_SHORT_BYTES;
	seg->has_proof = seg->short_proof || len == GF_BYTES + GF_BYTES;
	seg->has_tag = seg->len && (!len || seg->has_proof);
	if (seg->has_proof) {
		seg->proof.x = gf_load(body, GF_BYTES);
		seg->proof.y = gf_load(body + GF_BYTES, len - GF_BYTES);
	}
}

static void parse_options(struct segment *seg, const u8 *p, const u8 *end)
{
	unsigned int vsr_options = 0;

	for (size_t len; p < end && *p != OPT_EOL; p += len) {
		len = 1;
		if (*p == OPT_NOP)
			continue;
		if (end - p < 2 || p[1] < 2 || p[1] > end - p)
			return;
		len = p[1];
		if (*p == OPT_MSS && len == 4) {
			seg->mss = get16(p + 2);
		} else if (*p == OPT_WSCALE && len == 3) {
			seg->has_wscale = true;
			seg->wscale = min(p[2], 14);
		} else if (*p == OPT_SACK_OK && len == 2) {
			seg->sack_ok = true;
		} else if (*p == OPT_TS && len == TS_LEN) {
			seg->has_ts = true;
			seg->tsval = get32(p + 2);
			seg->tsecr = get32(p + 6);
		} else if (*p == OPT_SACK && len % 8 == 2) {
			seg->doubled |= seg->nblocks > 0;
			seg->nblocks = len / 8;
			for (size_t i = 0; i < len / 4; i++)
				seg->blocks[i / 2][i % 2] = get32(p + 2 + 4 * i);
		} else if (*p == OPT_VSR && len >= VSR_HEAD && get16(p + 2) == VSR_EXID) {
			seg->doubled |= vsr_options++ > 0;
			parse_vsr(seg, p + VSR_HEAD, len - VSR_HEAD);
		}
	}
}

/* Reads at most one packet. Returns whether it was a sound segment for us. */
bool segment_receive(struct segment *seg, u64 deadline)
{
	static u8 packet[MAX_PACKET];
	size_t len = tun_read(packet, deadline), header;
	const u8 *tcp = ip_payload(packet, &len);

	if (!tcp || get16(tcp) != cfg.dport || (get16(tcp + 2) != cfg.sport && !cfg.syn_flood))
		return false;
	header = tcp[12] / 16 * 4UL;
	if (header < TCP_HEADER || header > len || tcp_checksum(tcp, len)) {
		res.bad_checksums++;
		return false;
	}
	*seg = (struct segment){
		.seq = get32(tcp + 4),
		.ack = get32(tcp + 8),
		.flags = tcp[13],
		.window = get16(tcp + 14),
		.data = tcp + header,
		.len = len - header,
		.ecn = ip_ecn(packet),
	};
	parse_options(seg, tcp + TCP_HEADER, tcp + header);
	return true;
}

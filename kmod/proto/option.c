// SPDX-License-Identifier: GPL-2.0
/* Parses a TCP header's options, fits a tag or a proof among them, and writes them back. */
#include <linux/string.h>

#include "option.h"

enum {
	KIND_EOL	= 0,
	KIND_NOP	= 1,
	KIND_MSS	= 2,
	KIND_SCALE	= 3,
	KIND_SACK_OK	= 4,
	KIND_SACK	= 5,
	KIND_TIMESTAMP	= 8,
	KIND_MD5	= 19,
	KIND_AO		= 29,
	KIND_MPTCP	= 30,
	KIND_FASTOPEN	= 34,
	KIND_ACCECN0	= 172,
	KIND_ACCECN1	= 174,
	KIND_EXPERIMENT	= 254,
};

#define EXID_FASTOPEN	0xf989
#define MSS_LEN		4
#define SCALE_LEN	3
#define SACK_OK_LEN	2
#define TIMESTAMP_LEN	10
#define SACK_HEAD_LEN	2
#define SACK_BLOCK_LEN	8
#define NOP_PAIR_LEN	2
#define PADDED_TIMESTAMP (KIND_NOP << 24 | KIND_NOP << 16 | KIND_TIMESTAMP << 8 | TIMESTAMP_LEN)
#define COUNT_LEN	3
#define TWO_COUNTS_LEN	(VSR_COUNTS_MAX - COUNT_LEN)

static u32 read_be32(const u8 *bytes)
{
	__be32 value;

	memcpy(&value, bytes, sizeof(value));
	return be32_to_cpu(value);
}

static u8 *write_bytes(u8 *out, const void *bytes, unsigned int len)
{
	memcpy(out, bytes, len);
	return out + len;
}

static u8 *write_be32(u8 *out, u32 value)
{
	__be32 wire = cpu_to_be32(value);

	return write_bytes(out, &wire, sizeof(wire));
}

static bool is_experiment(const u8 *option, u8 kind, u16 exid)
{
	return option[0] == kind && option[1] >= VSR_OPT_HEAD_LEN &&
	       (option[2] << 8 | option[3]) == exid;
}

static bool form_belongs(u8 form, bool syn, bool has_data)
{
	switch (form) {
	case VSR_FORM_HELLO:
		return syn;
	case VSR_FORM_SHORT_PROOF:
	case VSR_FORM_PROOF:
		return !syn && !has_data;
	case VSR_FORM_TAG:
	case VSR_FORM_TAG_SHORT_PROOF:
	case VSR_FORM_TAG_PROOF:
		return !syn && has_data;
	}
	return false;
}

static void parse_timestamp(struct vsr_options *opts, const u8 *option)
{
	opts->has_timestamp = true;
	opts->tsval = read_be32(option + 2);
	opts->tsecr = read_be32(option + 6);
}

static void parse_vsr(struct vsr_options *opts, const u8 *option)
{
	const u8 *body = option + VSR_OPT_HEAD_LEN;

	opts->form = option[1];
	if (opts->form == VSR_FORM_HELLO)
		opts->version = *body;
	if (vsr_form_has_tag(opts->form)) {
		memcpy(&opts->tag, body, VSR_ELEMENT_LEN);
		body += VSR_ELEMENT_LEN;
	}
	if (vsr_form_is_short(opts->form))
		memcpy(&opts->proof, body, VSR_ELEMENT_LEN + VSR_SHORT_Y_LEN);
	else if (vsr_form_has_proof(opts->form))
		memcpy(&opts->proof, body, sizeof(opts->proof));
}

static void parse_sack(struct vsr_options *opts, const u8 *option)
{
	unsigned int i, len = option[1] - SACK_HEAD_LEN;
	const u8 *block = option + SACK_HEAD_LEN;

	/* TCP ignores a SACK option of any other length. */
	if (!len || len % SACK_BLOCK_LEN)
		return;
	opts->num_sacks = len / SACK_BLOCK_LEN;
	for (i = 0; i < opts->num_sacks; i++, block += SACK_BLOCK_LEN) {
		opts->sack[i].start = read_be32(block);
		opts->sack[i].end = read_be32(block + 4);
	}
}

static void parse_other(struct vsr_options *opts, const u8 *option)
{
	u8 kind = option[0];

	/* Like TCP, take the last of several AccECN options, and at most three counters. */
	if (kind == KIND_ACCECN0 || kind == KIND_ACCECN1) {
		opts->counts_len = min_t(u8, option[1], VSR_COUNTS_MAX);
		memcpy(opts->counts, option, opts->counts_len);
		opts->counts[1] = opts->counts_len;
		return;
	}
	opts->is_signed |= kind == KIND_MD5 || kind == KIND_AO;
	if (opts->is_signed || kind == KIND_MPTCP || kind == KIND_FASTOPEN ||
	    is_experiment(option, KIND_EXPERIMENT, EXID_FASTOPEN))
		opts->incompatible = true;
	memcpy(opts->other + opts->other_len, option, option[1]);
	opts->other_len += option[1];
}

/* The next option from @at on, or NULL. Stops where tcp_parse_options() does. */
static const u8 *find_option(const u8 *at, const u8 *end)
{
	while (at < end && *at == KIND_NOP)
		at++;
	if (end - at < 2 || at[0] == KIND_EOL || at[1] < 2 || at[1] > end - at)
		return NULL;
	return at;
}

unsigned int vsr_options_find(const u8 *bytes, unsigned int len, u8 form)
{
	const u8 *option;

	for (option = bytes; (option = find_option(option, bytes + len)); option += option[1])
		if (is_experiment(option, VSR_OPT_KIND, VSR_OPT_EXID))
			return option[1] == form ? option - bytes + VSR_OPT_HEAD_LEN : 0;
	return 0;
}

void vsr_options_parse(struct vsr_options *opts, const u8 *bytes, unsigned int len, bool syn,
		       bool has_data)
{
	const u8 *option, *end = bytes + min_t(unsigned int, len, VSR_OPTIONS_MAX);
	bool seen_vsr = false, seen_sack = false;

	memset(opts, 0, offsetof(struct vsr_options, sack));
	/* Most segments of a legacy connection have only a timestamp, laid out as in RFC 7323. */
	if (len == NOP_PAIR_LEN + TIMESTAMP_LEN && read_be32(bytes) == PADDED_TIMESTAMP) {
		parse_timestamp(opts, bytes + NOP_PAIR_LEN);
		return;
	}
	for (option = bytes; (option = find_option(option, end)); option += option[1]) {
		if (option[0] == KIND_TIMESTAMP && option[1] == TIMESTAMP_LEN) {
			parse_timestamp(opts, option);
		} else if (is_experiment(option, VSR_OPT_KIND, VSR_OPT_EXID)) {
			opts->doubled |= seen_vsr;
			seen_vsr = true;
			if (form_belongs(option[1], syn, has_data))
				parse_vsr(opts, option);
		} else if (option[0] == KIND_SACK) {
			opts->doubled |= seen_sack;
			seen_sack = true;
			parse_sack(opts, option);
		} else {
			parse_other(opts, option);
		}
	}
}

/* If an option is repeated, the last one counts, as in Linux. */
void vsr_options_read_syn(const struct vsr_options *opts, struct vsr_syn *syn)
{
	const u8 *option;

	*syn = (struct vsr_syn){};
	for (option = opts->other; option < opts->other + opts->other_len; option += option[1]) {
		if (option[0] == KIND_MSS && option[1] == MSS_LEN)
			syn->mss = option[2] << 8 | option[3];
		if (option[0] == KIND_SCALE && option[1] == SCALE_LEN) {
			syn->scales = true;
			syn->scale = min_t(u8, option[2], VSR_SCALE_MAX);
		}
		syn->sack |= option[0] == KIND_SACK_OK && option[1] == SACK_OK_LEN;
	}
}

void vsr_options_set_mss(struct vsr_options *opts, u16 mss)
{
	u8 *option;

	for (option = opts->other; option < opts->other + opts->other_len; option += option[1]) {
		if (option[0] == KIND_MSS && option[1] == MSS_LEN) {
			option[2] = mss >> 8;
			option[3] = mss & 0xff;
		}
	}
}

static unsigned int sack_len(const struct vsr_options *opts)
{
	return opts->num_sacks ? SACK_HEAD_LEN + opts->num_sacks * SACK_BLOCK_LEN : 0;
}

static unsigned int fixed_len(const struct vsr_options *opts)
{
	return (opts->has_timestamp ? TIMESTAMP_LEN : 0) + opts->other_len;
}

static unsigned int len_without_vsr(const struct vsr_options *opts)
{
	return fixed_len(opts) + sack_len(opts) + opts->counts_len;
}

/* TCP's fast path wants two NOPs before a timestamp that stands alone. */
static bool wants_nops(const struct vsr_options *opts)
{
	return opts->has_timestamp && !opts->form && len_without_vsr(opts) == TIMESTAMP_LEN;
}

unsigned int vsr_options_len(const struct vsr_options *opts)
{
	return round_up(len_without_vsr(opts) + opts->form, 4);
}

unsigned int vsr_options_len_with_tag(const struct vsr_options *opts)
{
	return round_up(fixed_len(opts) + VSR_FORM_TAG, 4);
}

unsigned int vsr_options_tag_position(const struct vsr_options *opts)
{
	return len_without_vsr(opts) + VSR_OPT_HEAD_LEN;
}

static u8 *write_vsr_head(u8 *out, u8 form)
{
	const u8 head[] = { VSR_OPT_KIND, form, VSR_OPT_EXID >> 8, VSR_OPT_EXID & 0xff };

	return write_bytes(out, head, sizeof(head));
}

static u8 *write_vsr(u8 *out, const struct vsr_options *opts)
{
	out = write_vsr_head(out, opts->form);
	if (opts->form == VSR_FORM_HELLO)
		*out++ = opts->version;
	if (vsr_form_has_tag(opts->form))
		out = write_bytes(out, &opts->tag, VSR_ELEMENT_LEN);
	if (vsr_form_is_short(opts->form))
		out = write_bytes(out, &opts->proof, VSR_ELEMENT_LEN + VSR_SHORT_Y_LEN);
	else if (vsr_form_has_proof(opts->form))
		out = write_bytes(out, &opts->proof, sizeof(opts->proof));
	return out;
}

void vsr_options_write(const struct vsr_options *opts, u8 *bytes)
{
	u8 *out = bytes;
	unsigned int i;

	if (wants_nops(opts)) {
		memset(out, KIND_NOP, NOP_PAIR_LEN);
		out += NOP_PAIR_LEN;
	}
	if (opts->has_timestamp) {
		*out++ = KIND_TIMESTAMP;
		*out++ = TIMESTAMP_LEN;
		out = write_be32(out, opts->tsval);
		out = write_be32(out, opts->tsecr);
	}
	if (opts->num_sacks) {
		*out++ = KIND_SACK;
		*out++ = sack_len(opts);
	}
	for (i = 0; i < opts->num_sacks; i++) {
		out = write_be32(out, opts->sack[i].start);
		out = write_be32(out, opts->sack[i].end);
	}
	if (opts->counts_len)
		out = write_bytes(out, opts->counts, opts->counts_len);
	if (opts->other_len)
		out = write_bytes(out, opts->other, opts->other_len);
	if (opts->form)
		out = write_vsr(out, opts);
	while ((out - bytes) % 4)
		*out++ = KIND_NOP;
}

void vsr_options_write_hello(u8 *bytes, u8 version)
{
	memset(bytes, KIND_NOP, VSR_HELLO_PADDED_LEN);
	*write_vsr_head(bytes, VSR_FORM_HELLO) = version;
}

static int room_beside_short_proof(const struct vsr_options *opts)
{
	return VSR_OPTIONS_MAX - VSR_FORM_SHORT_PROOF - fixed_len(opts);
}

bool vsr_options_leave_room(const struct vsr_options *opts)
{
	return room_beside_short_proof(opts) >= 0;
}

unsigned int vsr_options_sack_room(const struct vsr_options *opts)
{
	return max(room_beside_short_proof(opts) - SACK_HEAD_LEN, 0) / SACK_BLOCK_LEN;
}

static bool is_unused(const u8 *count)
{
	static const u8 initial[COUNT_LEN] = { 0, 0, 1 };

	return !memcmp(count, initial, COUNT_LEN);
}

/*
 * AccECN's counters are for one ECT codepoint, CE, and the other ECT codepoint (RFC 9768). The
 * last may be left out, and a sender seldom uses both codepoints.
 */
static void fit_counts(struct vsr_options *opts, int room)
{
	u8 *first = opts->counts + 2, *last = opts->counts + TWO_COUNTS_LEN;

	if (opts->counts_len <= room)
		return;
	if (opts->counts_len < VSR_COUNTS_MAX || room < TWO_COUNTS_LEN ||
	    (!is_unused(first) && !is_unused(last))) {
		opts->counts_len = 0;
		return;
	}
	if (!is_unused(last)) {
		opts->counts[0] ^= KIND_ACCECN0 ^ KIND_ACCECN1;
		memcpy(first, last, COUNT_LEN);
	}
	opts->counts[1] = TWO_COUNTS_LEN;
	opts->counts_len = TWO_COUNTS_LEN;
}

void vsr_options_remove_blocks(struct vsr_options *opts, unsigned int count)
{
	opts->num_sacks -= count;
	memmove(opts->sack, opts->sack + count, opts->num_sacks * sizeof(*opts->sack));
}

bool vsr_options_discount(struct vsr_options *opts, u32 bytes)
{
	/* The counter has 24 bits: subtract in 32, and restore the byte before it. */
	u8 *word = opts->counts + TWO_COUNTS_LEN - sizeof(u32), before;

	if (opts->counts_len < TWO_COUNTS_LEN)
		return false;
	before = *word;
	write_be32(word, read_be32(word) - bytes);
	*word = before;
	return true;
}

bool vsr_options_fit_proof(struct vsr_options *opts, bool has_data, int room)
{
	u8 full = has_data ? VSR_FORM_TAG_PROOF : VSR_FORM_PROOF;
	u8 brief = has_data ? VSR_FORM_TAG_SHORT_PROOF : VSR_FORM_SHORT_PROOF;
	int left = (min_t(int, room, VSR_OPTIONS_MAX) & ~3) - fixed_len(opts) - sack_len(opts);

	if (left < brief)
		return false;
	/* Without AccECN's counters, TCP assumes that a stretch ACK hides CE marks. */
	fit_counts(opts, left - brief);
	opts->form = left - opts->counts_len < full ? brief : full;
	return true;
}

bool vsr_options_has_dsack(const struct vsr_options *opts, u32 ack)
{
	const struct vsr_seq_range *sack = opts->sack;

	if (opts->num_sacks && !vsr_before(ack, sack[0].end))
		return true;
	return opts->num_sacks > 1 && !vsr_before(sack[0].start, sack[1].start) &&
	       !vsr_before(sack[1].end, sack[0].end);
}

// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "test.h"

#define TAG	"tttttttttT"
#define X	"xxxxxxxxxX"
#define SHORT_Y	"yyyyyY"
#define Y	SHORT_Y "zzzZ"
#define STAMP	"\x08\x0a\x01\x02\x03\x04\x05\x06\x07\x08"
#define BLOCK	"\x11\x12\x13\x14\x15\x16\x17\x18"
#define SACK	"\x05\x0a" BLOCK
#define PROOF	"\xfd\x18VS" X Y

static const struct form {
	const char *wire;
	bool syn, data, proof;
} forms[] = {
	{ "\xfd\x05VS\x01", .syn = true },
	{ "\xfd\x0eVS" TAG, .data = true },
	{ "\xfd\x14VS" X SHORT_Y, .proof = true },
	{ PROOF, .proof = true },
	{ "\xfd\x1eVS" TAG X SHORT_Y, .data = true, .proof = true },
	{ "\xfd\x22VS" TAG X Y, .data = true, .proof = true },
};

/* From a buffer of the exact size, so that ASan sees any read past it. */
static struct vsr_options parse(const void *bytes, size_t len, bool syn, bool data)
{
	struct vsr_options opts;
	u8 *copy = malloc(len + 1);

	memset(&opts, 0xa5, sizeof(opts));
	memcpy(copy + 1, bytes, len);
	vsr_options_parse(&opts, copy + 1, len, syn, data);
	free(copy);
	return opts;
}

#define PARSE(literal) parse(literal, sizeof(literal) - 1, false, false)

static bool writes(const struct vsr_options *opts, const char *wire)
{
	u8 bytes[VSR_OPTIONS_MAX + 1] = {};

	vsr_options_write(opts, bytes);
	return vsr_options_len(opts) == strlen(wire) && !strcmp((char *)bytes, wire);
}

TEST(every_form_at_every_alignment)
{
	for (const struct form *form = forms; form < forms + ARRAY_SIZE(forms); form++) {
		size_t len = strlen(form->wire), head = form->data ? 14 : 4;

		for (size_t at = 0; at + len <= VSR_OPTIONS_MAX; at++) {
			u8 bytes[VSR_OPTIONS_MAX];
			struct vsr_options opts;

			memset(bytes, 1, at);
			memcpy(bytes + at, form->wire, len);
			opts = parse(bytes, at + len, form->syn, form->data);
			expect(opts.form == len && opts.version == form->syn);
			expect(!opts.doubled && !opts.other_len && !opts.incompatible);
			expect(!form->data || !memcmp(&opts.tag, TAG, sizeof(opts.tag)));
			expect(!form->proof || !memcmp(&opts.proof, X Y, len - head));
			expect(vsr_options_find(bytes, at + len, 14) == (len == 14 ? at + 4 : 0));
			expect(!vsr_options_find(bytes, at + len - 1, 14));
			/* Cut short, it is no option. */
			expect(!parse(bytes, at + len - 1, form->syn, form->data).form);
		}
	}
}

TEST(every_form_is_written_as_specified)
{
	u8 hello[VSR_HELLO_PADDED_LEN];

	vsr_options_write_hello(hello, VSR_OFFER);
	expect(!memcmp(hello, "\xfd\x05VS\x81\x01\x01\x01", sizeof(hello)));
	vsr_options_write_hello(hello, VSR_ANSWER);
	expect(!memcmp(hello, "\xfd\x05VS\x01\x01\x01\x01", sizeof(hello)));
	expect(writes(&(struct vsr_options){ .form = VSR_FORM_HELLO, .version = VSR_OFFER },
		      "\xfd\x05VS\x81\x01\x01\x01"));
	for (const struct form *form = forms + 1; form < forms + ARRAY_SIZE(forms); form++) {
		struct vsr_options opts = { .form = strlen(form->wire) };
		char wire[VSR_OPTIONS_MAX] = {};

		memcpy(&opts.tag, TAG, sizeof(opts.tag));
		memcpy(&opts.proof, X Y, sizeof(opts.proof));
		memset(wire, 1, round_up(opts.form, 4));
		memcpy(wire, form->wire, opts.form);
		expect(writes(&opts, wire));
	}
}

TEST(other_lengths_and_misplaced_forms_are_no_option)
{
	for (u8 len = 2; len <= VSR_OPTIONS_MAX; len++) {
		u8 bytes[VSR_OPTIONS_MAX] = { 253, len, 'V', 'S' };
		bool on_ack = len == 20 || len == 24, on_data = len == 14 || len == 30 || len == 34;

		expect(parse(bytes, len, false, false).form == (on_ack ? len : 0));
		expect(parse(bytes, len, false, true).form == (on_data ? len : 0));
		expect(parse(bytes, len, true, false).form == (len == 5 ? len : 0));
		expect(parse(bytes, len, true, true).form == (len == 5 ? len : 0));
	}
	expect(!PARSE("\xfd\x18SV" X Y).form && !PARSE("\xfe\x18VS" X Y).form);
}

TEST(parsing_stops_where_tcp_does)
{
	expect(PARSE("\x63\x02" PROOF).form);
	expect(!PARSE("\x00\x02" PROOF).form);
	expect(!PARSE("\x63\x00" PROOF).form);
	expect(!PARSE("\x63\x01" PROOF).form);
	expect(!PARSE("\x63\x1b" PROOF).form);
	expect(!PARSE("\x63\x1a" PROOF).form);
	expect(PARSE(PROOF "\x63").form && PARSE(PROOF "\x63\x09").form);
	expect(!PARSE(STAMP STAMP PROOF).form);
	expect(!PARSE("\x05\x0b" BLOCK "\x01").num_sacks);
	expect(!PARSE("\x08\x09\x01\x02\x03\x04\x05\x06\x07").has_timestamp);
}

TEST(doubled_options_are_noticed)
{
	expect(!PARSE(SACK PROOF).doubled);
	expect(PARSE(SACK SACK).doubled && PARSE("\x05\x02" SACK).doubled);
	expect(PARSE(PROOF "\xfd\x04VS").doubled && PARSE("\xfd\x0eVS" TAG PROOF).doubled);
	expect(!PARSE(PROOF "\xfd\x04VT").doubled && !PARSE(PROOF "\xfd\x02VS").doubled);
}

TEST(incompatible_options_are_noticed)
{
	for (int kind = 2; kind < 256; kind++) {
		u8 bytes[] = { kind, 4, 0xf9, 0x89 };

		expect(parse(bytes, sizeof(bytes), true, false).incompatible ==
		       (kind == 19 || kind == 29 || kind == 30 || kind == 34 || kind == 254));
	}
	expect(!PARSE("\xfe\x04\xf9\x88").incompatible);
}

TEST(neighbours_are_kept)
{
	struct vsr_options opts = PARSE("\x01\x01" STAMP "\x01\x01" SACK "\x63\x03\x07");

	expect(opts.tsval == 0x01020304 && opts.tsecr == 0x05060708 && opts.num_sacks == 1);
	expect(opts.sack[0].start == 0x11121314 && opts.sack[0].end == 0x15161718);
	opts.form = VSR_FORM_TAG;
	memcpy(&opts.tag, TAG, sizeof(opts.tag));
	expect(writes(&opts, STAMP SACK "\x63\x03\x07\xfd\x0eVS" TAG "\x01\x01\x01"));
	expect(vsr_options_tag_position(&opts) == 27);

	opts = PARSE(STAMP PROOF);
	opts.form = VSR_FORM_NONE;
	expect(writes(&opts, "\x01\x01" STAMP));
}

static void check_fit(struct vsr_options opts, int used, bool data, int room)
{
	int full = data ? 34 : 24, form = 0;

	for (int len = full - 4; len <= full; len += 4)
		if (round_up(used + len, 4) <= min(room, 40))
			form = len;
	expect(vsr_options_fit_proof(&opts, data, room) == !!form && opts.form == form);
}

TEST(the_longest_proof_that_fits_is_chosen)
{
	for (int i = 0; i < 2 * 5 * 30; i++) {
		struct vsr_options opts = {
			.has_timestamp = i % 2, .num_sacks = i / 2 % 5, .other_len = i / 10,
		};
		int fixed = 10 * opts.has_timestamp + opts.other_len;
		int used = fixed + (opts.num_sacks ? 2 + 8 * opts.num_sacks : 0);

		expect(vsr_options_leave_room(&opts) == (fixed <= 20));
		expect(vsr_options_sack_room(&opts) == (fixed <= 2) + (fixed <= 10));
		for (int room = -8; room <= 48; room++) {
			check_fit(opts, used, false, room);
			check_fit(opts, used, true, room);
		}
	}
}

#define UNUSED	"\0\0\1"
#define COUNTS(first, last) "\xae\x0b" first "CEB" last

static bool has_counts(const struct vsr_options *opts, const char *wire)
{
	return opts->counts_len == strlen(wire) && !memcmp(opts->counts, wire, opts->counts_len);
}

static struct vsr_options proven(struct vsr_options opts, bool data)
{
	expect(vsr_options_leave_room(&opts) && vsr_options_fit_proof(&opts, data, 40));
	expect(vsr_options_len(&opts) <= 40);
	return opts;
}

TEST(accurate_ecn_keeps_the_two_counts_that_are_in_use)
{
	struct vsr_options opts = proven(PARSE(STAMP COUNTS(UNUSED, "E0B")), false);

	expect(opts.form == VSR_FORM_SHORT_PROOF && has_counts(&opts, "\254\010E0BCEB"));
	opts = proven(PARSE(STAMP COUNTS("E1B", UNUSED)), false);
	expect(opts.form == VSR_FORM_SHORT_PROOF && has_counts(&opts, "\256\010E1BCEB"));
	opts = proven(PARSE(COUNTS("E1B", "E0B")), false);
	expect(opts.form == VSR_FORM_PROOF && has_counts(&opts, COUNTS("E1B", "E0B")));
}

TEST(accurate_ecn_gives_way_to_proofs_and_blocks)
{
	struct vsr_options opts = proven(PARSE(STAMP COUNTS("E1B", "E0B")), false);

	expect(opts.form == VSR_FORM_PROOF && !opts.counts_len);
	opts = PARSE(STAMP SACK COUNTS(UNUSED, "E0B"));
	expect(vsr_options_sack_room(&opts) == 1 && !proven(opts, false).counts_len);
	expect(!proven(PARSE(STAMP COUNTS(UNUSED, "E0B")), true).counts_len);
}

TEST(only_the_count_of_marked_bytes_is_discounted)
{
	struct vsr_options opts = PARSE("\254\013E0B\0\0\5E1B");

	expect(vsr_options_discount(&opts, 0x1000007));
	expect(has_counts(&opts, "\254\013E0B\377\377\376E1B"));
	opts = PARSE("\254\005E0B");
	expect(!vsr_options_discount(&opts, 1) && has_counts(&opts, "\254\005E0B"));
}

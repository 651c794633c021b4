// SPDX-License-Identifier: GPL-2.0
/* The option parser and writer. Input: a byte of flags (SYN, data), then the options. */
#include "input.h"

/* Counts the options that start with @kind and @exid, or with @kind alone if @exid is 0. */
static unsigned int count(const u8 *bytes, size_t len, u8 kind, u16 exid)
{
	unsigned int found = 0;

	for (size_t at = 0, size; at < len && bytes[at]; at += size) {
		size = 1;
		if (bytes[at] == 1)
			continue;
		size = at + 1 < len ? bytes[at + 1] : 0;
		if (size < 2 || at + size > len)
			break;
		found += bytes[at] == kind &&
			 (!exid || (size >= 4 && bytes[at + 2] * 256 + bytes[at + 3] == exid));
	}
	return found;
}

static void round_trip(const struct vsr_options *opts, bool has_data)
{
	unsigned int len = vsr_options_len(opts);
	u8 wire[VSR_OPTIONS_MAX], *bytes;
	struct vsr_options again;

	expect(len <= VSR_OPTIONS_MAX && len % 4 == 0);
	bytes = wire + sizeof(wire) - len;
	vsr_options_write(opts, bytes);
	vsr_options_parse(&again, bytes, len, false, has_data);

	expect(!again.doubled && again.form == opts->form);
	expect(again.incompatible == opts->incompatible);
	expect(again.has_timestamp == opts->has_timestamp);
	expect(again.tsval == opts->tsval && again.tsecr == opts->tsecr);
	expect(again.num_sacks == opts->num_sacks && again.other_len == opts->other_len);
	expect(!memcmp(again.sack, opts->sack, opts->num_sacks * sizeof(*opts->sack)));
	expect(again.counts_len == opts->counts_len);
	expect(!memcmp(again.counts, opts->counts, opts->counts_len));
	expect(!memcmp(again.other, opts->other, opts->other_len));
	if (vsr_form_has_tag(opts->form)) {
		expect(same_elem(again.tag, opts->tag));
		expect(!memcmp(bytes + vsr_options_tag_position(opts), &opts->tag,
			       VSR_ELEMENT_LEN));
	}
	if (vsr_form_has_proof(opts->form))
		expect(!memcmp(&again.proof, &opts->proof,
			       vsr_form_is_short(opts->form) ? 16 : 20));
}

void fuzz(struct input *input)
{
	u32 flags = take(input, 1);
	size_t len = min_t(size_t, input->len, VSR_OPTIONS_MAX);
	unsigned int ours = count(input->data, len, VSR_OPT_KIND, VSR_OPT_EXID);
	bool syn = flags & 1, has_data = flags & 2;
	struct vsr_options opts;

	memset(&opts, 0xa5, sizeof(opts));
	vsr_options_parse(&opts, input->data, input->len, syn, has_data);
	expect(opts.num_sacks <= VSR_SACKS_MAX && opts.other_len <= len);
	expect(opts.doubled == (ours > 1 || count(input->data, len, 5, 0) > 1));
	expect(ours || !opts.form);
	if (!syn && has_data && !opts.doubled) {
		unsigned int at = vsr_options_find(input->data, len, VSR_FORM_TAG);

		expect(!at == (opts.form != VSR_FORM_TAG));
		expect(!at || !memcmp(input->data + at, &opts.tag, VSR_ELEMENT_LEN));
	}
	if (syn) {
		expect(!opts.form || opts.form == VSR_FORM_HELLO);
		return;
	}
	expect(!opts.form || vsr_form_has_tag(opts.form) == has_data);
	expect(vsr_options_len(&opts) <= round_up(len, 4));
	round_trip(&opts, has_data);

	/* As on the way out: the blocks that are said to fit do, and then so does a proof. */
	opts.num_sacks = min(opts.num_sacks, vsr_options_sack_room(&opts));
	opts.form = VSR_FORM_NONE;
	expect(vsr_options_fit_proof(&opts, false, VSR_OPTIONS_MAX) ==
	       vsr_options_leave_room(&opts));
	round_trip(&opts, false);
}

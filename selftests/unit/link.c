// SPDX-License-Identifier: GPL-2.0
#include "kmod/proto/hash.h"
#include "link.h"

void link_init(struct link *link, u32 isn, s64 base)
{
	link->sender.keys.nonce = random64();
	link->sender.keys.k = random_elem();
	vsr_sender_init(&link->sender, isn);
	vsr_receiver_init(&link->receiver, isn);

	for (link->base = 0; link->base < base;) {
		struct vsr_options opts = { .form = VSR_FORM_PROOF };
		u32 len = min(base - link->base, 1 << 30), ack = link_seq(link, len);

		link_receive(link, 0, len, false, link_send(link, 0, NULL, len, false));
		expect(vsr_receiver_claim(&link->receiver, ack, &opts) == ack);
		expect(link_believes(link, ack, &opts));
		link->base += len;
	}
	expect(link->sender.proven == base);
}

void link_destroy(struct link *link)
{
	vsr_ledger_destroy(&link->receiver.ledger);
}

struct vsr_proof link_send(struct link *link, s64 position, const u8 *data, u32 len, bool fin)
{
	struct vsr_range range = vsr_sender_send(&link->sender, link_seq(link, position), len, fin);
	struct vsr_proof segment = {};
	struct vsr_batch batch;
	bool simd;

	expect(range.start == link->base + position && range.end == range.start + len);
	if (!len)
		return segment;
	expect(vsr_batch_init(&batch, &link->sender.keys, range, len) == 1);
	simd = vsr_simd_begin();
	if (data)
		vsr_hash_add(&segment.x, range.start, data, len, simd);
	vsr_batch_tag(&segment.y, &batch, 0, &link->sender.keys, &segment.x, simd);
	vsr_simd_end(simd);
	return segment;
}

void link_receive(struct link *link, s64 position, u32 len, bool fin, struct vsr_proof segment)
{
	s64 start = vsr_receiver_offset(&link->receiver, link_seq(link, position));

	expect(start == link->base + position);
	vsr_receiver_record(&link->receiver, (struct vsr_range){ start, start + len }, fin,
			    &segment);
}

bool link_believes(struct link *link, u32 ack, const struct vsr_options *opts)
{
	struct vsr_claim claim;

	return vsr_sender_read_claim(&link->sender, &claim, ack, opts) &&
	       vsr_sender_check(&link->sender, &claim, opts);
}

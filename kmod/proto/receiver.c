// SPDX-License-Identifier: GPL-2.0
/* Records received segments, and reduces TCP's ACK and SACK blocks to what those prove. */
#include <linux/string.h>

#include "receiver.h"

void vsr_receiver_init(struct vsr_receiver *receiver, u32 isn)
{
	receiver->isn = isn;
	receiver->last_ack = vsr_seq(isn, 0);
	receiver->fin = -1;
	receiver->proof_due = true;
	vsr_ledger_init(&receiver->ledger);
}

bool vsr_receiver_record(struct vsr_receiver *receiver, struct vsr_range range, bool fin,
			 const struct vsr_proof *segment)
{
	receiver->proof_due = true;
	if (fin)
		receiver->fin = range.end;
	return range.start == range.end || vsr_ledger_add(&receiver->ledger, range, segment);
}

/* The sequence number for an edge that was proven in place of @wanted. */
static u32 edge_seq(const struct vsr_receiver *receiver, s64 proven, s64 wanted)
{
	bool past_fin = proven == receiver->fin && wanted == proven + 1;

	return vsr_seq(receiver->isn, proven + past_fin);
}

static void claim_prefix(struct vsr_receiver *receiver, u32 ack, struct vsr_proof *proof)
{
	s64 wanted = vsr_receiver_offset(receiver, ack);

	vsr_ledger_ack(&receiver->ledger, wanted, proof);
	ack = edge_seq(receiver, receiver->ledger.acked, wanted);
	if (vsr_before(receiver->last_ack, ack)) {
		receiver->last_ack = ack;
		receiver->proof_due = true;
	}
}

bool vsr_receiver_can_prove(struct vsr_receiver *receiver, u32 ack)
{
	struct vsr_proof unused;

	claim_prefix(receiver, ack, &unused);
	return !vsr_before(receiver->last_ack, ack);
}

static bool overlaps_claim(const struct vsr_receiver *receiver, const struct vsr_options *opts,
			   struct vsr_seq_range block)
{
	unsigned int i;

	for (i = 0; i < opts->num_sacks; i++)
		if (vsr_before(block.start, opts->sack[i].end) &&
		    vsr_before(opts->sack[i].start, block.end))
			return true;
	return vsr_before(block.start, receiver->last_ack);
}

static void claim_block(const struct vsr_receiver *receiver, struct vsr_options *opts,
			struct vsr_seq_range block)
{
	s64 wanted_end = vsr_receiver_offset(receiver, block.end);
	struct vsr_range range = { vsr_receiver_offset(receiver, block.start), wanted_end };

	if (overlaps_claim(receiver, opts, block) ||
	    !vsr_ledger_prove(&receiver->ledger, &range, &opts->proof))
		return;
	opts->sack[opts->num_sacks].start = vsr_seq(receiver->isn, range.start);
	opts->sack[opts->num_sacks++].end = edge_seq(receiver, range.end, wanted_end);
}

u32 vsr_receiver_claim(struct vsr_receiver *receiver, u32 ack, struct vsr_options *opts)
{
	unsigned int i, room, count = opts->num_sacks;
	struct vsr_seq_range wanted[VSR_SACKS_MAX];
	bool dsack, dsack_below, behind;

	claim_prefix(receiver, ack, &opts->proof);
	/*
	 * The ledger may need a retransmission that TCP sees as a duplicate. A D-SACK or an old
	 * TSecr would make the sender treat it as spurious, and wait longer each time.
	 */
	behind = vsr_before(receiver->last_ack, ack);
	if (behind)
		opts->tsecr = 0;
	if (!count)
		return receiver->last_ack;

	room = vsr_options_sack_room(opts);
	dsack = vsr_options_has_dsack(opts, ack);
	dsack_below = dsack && room && !behind &&
		      !vsr_before(receiver->last_ack, opts->sack[0].end);
	memcpy(wanted, opts->sack, count * sizeof(*wanted));

	opts->num_sacks = dsack_below;
	for (i = dsack; i < count && opts->num_sacks < room; i++)
		claim_block(receiver, opts, wanted[i]);

	/* A D-SACK above the ACK is valid only if the next block contains it (RFC 2883). */
	if (dsack && !dsack_below && !behind && opts->num_sacks && opts->num_sacks < room &&
	    !vsr_before(wanted[0].start, opts->sack[0].start) &&
	    !vsr_before(opts->sack[0].end, wanted[0].end)) {
		memmove(opts->sack + 1, opts->sack, opts->num_sacks++ * sizeof(*wanted));
		opts->sack[0] = wanted[0];
	}
	return receiver->last_ack;
}

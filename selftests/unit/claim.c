// SPDX-License-Identifier: GPL-2.0
/* Which claims the sender accepts as valid and proven, and which the receiver makes. */
#include "link.h"
#include "test.h"

#define SENT 100

struct shape {
	s64 ack;
	struct vsr_range block[VSR_SACKS_MAX];	/* up to one that is all zeros */
};

/* Each shape is tried with the wrap of sequence numbers, and of offsets, in its middle. */
static const struct {
	u32 isn;
	s64 base;
} places[] = { { 1000, 0 }, { -50, 0 }, { INT32_MAX - 50, 0 }, { 7, (1LL << 32) - 50 } };

static struct vsr_options options_of(const struct link *link, const struct shape *shape)
{
	struct vsr_options opts = { .form = VSR_FORM_PROOF };

	for (int i = 0; i < VSR_SACKS_MAX && (shape->block[i].start || shape->block[i].end); i++) {
		opts.sack[i].start = link_seq(link, shape->block[i].start);
		opts.sack[opts.num_sacks++].end = link_seq(link, shape->block[i].end);
	}
	return opts;
}

#define INVALID (-1)

static void check_shape(int blocks, bool fin, struct shape shape)
{
	for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
		struct vsr_claim claim, expected;
		struct vsr_options opts;
		struct link link;
		u32 ack;

		link_init(&link, places[i].isn, places[i].base);
		link_send(&link, 0, NULL, SENT, fin);
		opts = options_of(&link, &shape);
		ack = link_seq(&link, shape.ack);
		expect(vsr_sender_read_claim(&link.sender, &claim, ack, &opts) == (blocks >= 0));
		expect(ref_read_claim(&link.sender, &expected, ack, &opts) == (blocks >= 0));
		if (blocks == INVALID)
			continue;
		expect(claim.num_blocks == blocks && same_claim(&claim, &expected));
		expect(vsr_options_has_dsack(&opts, ack) == (blocks < opts.num_sacks));
	}
}

/* The number of blocks that count, whether a FIN was sent, the ACK, and the blocks. */
#define SHAPE(blocks, fin, ack, ...) \
	check_shape(blocks, fin, (struct shape){ ack, { __VA_ARGS__ } })

TEST(nothing_beyond_what_was_sent)
{
	SHAPE(0, false, SENT);
	SHAPE(INVALID, false, SENT + 1);
	SHAPE(1, false, 10, { 20, SENT });
	SHAPE(INVALID, false, 10, { 20, SENT + 1 });
	SHAPE(INVALID, false, 10, { 1, 5 }, { 20, SENT + 1 });
}

TEST(nothing_before_the_first_byte)
{
	struct vsr_options opts = {};
	struct vsr_claim claim;
	struct link link;

	link_init(&link, 5, 0);
	expect(vsr_sender_read_claim(&link.sender, &claim, 6, &opts));
	expect(!vsr_sender_read_claim(&link.sender, &claim, 5, &opts));
}

TEST(no_empty_or_reversed_block)
{
	SHAPE(INVALID, false, 10, { 60, 60 });
	SHAPE(INVALID, false, 10, { 60, 40 });
	SHAPE(INVALID, false, 10, { 60, 5 });
	SHAPE(INVALID, false, 10, { 20, 30 }, { 60, 40 });
}

TEST(no_block_below_the_ack)
{
	SHAPE(1, false, 40, { 40, 60 });
	SHAPE(INVALID, false, 40, { 39, 60 });
	SHAPE(INVALID, false, 40, { 50, 60 }, { 10, 20 });
	SHAPE(INVALID, false, 40, { 10, 20 }, { 10, 20 });
}

TEST(no_overlapping_blocks)
{
	SHAPE(4, false, 10, { 40, 50 }, { 20, 40 }, { 60, 70 }, { 50, 60 });
	SHAPE(INVALID, false, 10, { 20, 51 }, { 50, 60 });
	SHAPE(INVALID, false, 10, { 50, 60 }, { 20, 51 });
	SHAPE(INVALID, false, 10, { 20, 70 }, { 40, 60 });
	SHAPE(INVALID, false, 10, { 80, 90 }, { 40, 60 }, { 40, 60 });
	SHAPE(INVALID, false, 10, { 45, 55 }, { 20, 30 }, { 70, 80 }, { 40, 60 });
}

TEST(a_dsack_claims_nothing)
{
	SHAPE(0, false, 60, { 40, 60 });
	SHAPE(1, false, 60, { 40, 50 }, { 70, 80 });
	SHAPE(1, false, 10, { 45, 55 }, { 40, 60 });
	SHAPE(1, false, 10, { 40, 60 }, { 40, 60 });
	SHAPE(INVALID, false, 10, { 39, 60 }, { 40, 60 });
	SHAPE(INVALID, false, 10, { 40, 61 }, { 40, 60 });
}

TEST(an_edge_past_the_fin_stands_for_it)
{
	SHAPE(0, true, SENT + 1);
	SHAPE(INVALID, true, SENT + 2);
	SHAPE(1, true, 10, { 20, SENT + 1 });
	SHAPE(1, true, 10, { SENT, SENT + 1 });
	SHAPE(INVALID, true, 10, { 20, SENT + 2 });
}

SIMD_TEST(every_bit_of_a_proof_counts)
{
	for (int bit = 0; bit < 2 * 160; bit++) {
		struct vsr_options opts = { .form = bit < 160 ? 24 : 20 };
		bool sent = bit < 160 + 128;
		struct link link;

		link_init(&link, 0, 0);
		opts.proof = link_send(&link, 0, (const u8 *)"0123456789", 10, false);
		((u8 *)&opts.proof)[bit % 160 / 8] ^= 1 << bit % 8;
		expect(link_believes(&link, link_seq(&link, 10), &opts) == !sent);
		expect(link.sender.proven == (sent ? 0 : 10));
	}
}

TEST(an_unproven_ack_counts_for_what_was_proven)
{
	struct vsr_options first = { .form = VSR_FORM_PROOF }, both = first;
	struct link link;

	link_init(&link, -15, 0);
	first.proof = link_send(&link, 0, NULL, 10, false);
	both.proof = link_send(&link, 10, NULL, 10, false);
	vsr_proof_add(&both.proof, &first.proof);
	/* Neither a retransmission nor a bare ACK moves SND.NXT. */
	link_send(&link, 0, NULL, 5, false);
	link_send(&link, 30, NULL, 0, false);
	expect(vsr_sender_next_seq(&link.sender) == link_seq(&link, 20));

	expect(link_believes(&link, link_seq(&link, 10), &first));
	for (int ack = 0; ack <= 20; ack++) {
		struct vsr_claim claim = { ack };

		expect(vsr_sender_unproven_ack(&link.sender, &claim, link_seq(&link, ack)) ==
		       link_seq(&link, min(ack, 10)));
	}

	link_send(&link, 20, NULL, 0, true);
	expect(!vsr_sender_finished(&link.sender));
	expect(link_believes(&link, link_seq(&link, 21), &both));
	expect(link_believes(&link, link_seq(&link, 10), &first));
	expect(vsr_sender_finished(&link.sender));
}

TEST(a_check_costs_the_same_whatever_the_window)
{
	for (int segments = 10; segments <= 10000; segments *= 10) {
		struct vsr_options opts = { .form = VSR_FORM_PROOF, .num_sacks = 1 };
		struct link link;

		link_init(&link, 0, 0);
		for (int i = 0; i < segments; i++) {
			struct vsr_proof segment = link_send(&link, i * 1448, NULL, 1448, false);

			if (i != 5)
				vsr_proof_add(&opts.proof, &segment);
		}
		opts.sack[0].start = link_seq(&link, 6 * 1448);
		opts.sack[0].end = link_seq(&link, segments * 1448);
		host.prf_calls = 0;
		host.prf_blocks = 0;
		expect(link_believes(&link, link_seq(&link, 5 * 1448), &opts));
		expect(host.prf_calls == 1 && host.prf_blocks == 3 && !host.allocated);
	}
}

/* Holding [0,20), [10,30), [40,60), [50,70) and [80,90) with a FIN, cuts @tcp down to @wire. */
static void check_cut(bool timestamp, struct shape tcp, struct shape wire)
{
	static const int starts[] = { 0, 10, 40, 50, 80 };
	struct vsr_options opts, expected;
	struct link link;
	u32 ack;

	link_init(&link, -45, 0);
	for (size_t i = 0; i < ARRAY_SIZE(starts); i++) {
		bool fin = starts[i] == 80;
		u32 len = fin ? 10 : 20;

		link.receiver.proof_due = false;
		link_receive(&link, starts[i], len, fin,
			     link_send(&link, starts[i], NULL, len, fin));
		expect(link.receiver.proof_due);
	}
	opts = options_of(&link, &tcp);
	opts.has_timestamp = timestamp;
	expected = options_of(&link, &wire);
	link.receiver.proof_due = false;
	ack = vsr_receiver_claim(&link.receiver, link_seq(&link, tcp.ack), &opts);
	expect(ack == link_seq(&link, wire.ack) && opts.num_sacks == expected.num_sacks);
	expect(!memcmp(opts.sack, expected.sack, opts.num_sacks * sizeof(*opts.sack)));
	expect(link_believes(&link, ack, &opts) && link.receiver.proof_due);

	/* A stale ACK from TCP does not lower the ACK on the wire, and needs no new proof. */
	opts.num_sacks = 0;
	link.receiver.proof_due = false;
	expect(vsr_receiver_claim(&link.receiver, link_seq(&link, 0), &opts) == ack);
	expect(link_believes(&link, ack, &opts) && !link.receiver.proof_due);
	link_destroy(&link);
}

#define CLAIM(ack, ...) ((struct shape){ ack, { __VA_ARGS__ } })

TEST(the_receiver_cuts_claims_down_to_proofs)
{
	check_cut(false, CLAIM(30), CLAIM(20));
	check_cut(false, CLAIM(30, { 80, 91 }, { 40, 70 }), CLAIM(20, { 80, 91 }, { 50, 70 }));
	check_cut(true, CLAIM(30, { 80, 91 }, { 40, 70 }), CLAIM(20, { 80, 91 }));
	check_cut(true, CLAIM(30, { 82, 88 }, { 40, 60 }), CLAIM(20, { 40, 60 }));
	check_cut(false, CLAIM(30, { 40, 60 }, { 50, 70 }), CLAIM(20, { 40, 60 }));
	check_cut(false, CLAIM(20, { 10, 30 }), CLAIM(20));
}

TEST(the_receiver_keeps_a_dsack_only_if_it_reads_as_one)
{
	check_cut(true, CLAIM(20, { 10, 20 }, { 80, 90 }), CLAIM(20, { 10, 20 }));
	check_cut(false, CLAIM(20, { 50, 60 }, { 40, 70 }), CLAIM(20, { 50, 60 }, { 50, 70 }));
	check_cut(false, CLAIM(20, { 40, 60 }, { 40, 70 }), CLAIM(20, { 50, 70 }));
	check_cut(false, CLAIM(20, { 50, 65 }, { 40, 65 }), CLAIM(20, { 40, 60 }));
	check_cut(true, CLAIM(20, { 50, 60 }, { 40, 70 }), CLAIM(20, { 50, 70 }));
}

TEST(a_lowered_ack_calls_no_retransmission_spurious)
{
	struct vsr_options opts = { .has_timestamp = true, .tsecr = 7 };
	struct link link;

	check_cut(true, CLAIM(30, { 10, 20 }, { 80, 90 }), CLAIM(20, { 80, 90 }));
	check_cut(false, CLAIM(30, { 10, 30 }, { 80, 90 }), CLAIM(20, { 80, 90 }));
	check_cut(false, CLAIM(30, { 50, 60 }, { 40, 70 }), CLAIM(20, { 50, 70 }));

	link_init(&link, 0, 0);
	link_receive(&link, 0, 10, false, link_send(&link, 0, NULL, 10, false));
	expect(vsr_receiver_claim(&link.receiver, 11, &opts) == 11 && opts.tsecr == 7);
	expect(vsr_receiver_claim(&link.receiver, 21, &opts) == 11 && opts.tsecr == 0);
}

TEST(the_ack_of_a_fin_is_not_taken_back)
{
	struct vsr_options opts = {};
	struct link link;

	link_init(&link, 0, 0);
	link_receive(&link, 0, 10, true, link_send(&link, 0, NULL, 10, true));
	expect(vsr_receiver_claim(&link.receiver, 11, &opts) == 11);
	expect(vsr_receiver_claim(&link.receiver, 12, &opts) == 12);
	expect(vsr_receiver_claim(&link.receiver, 11, &opts) == 12);
}

TEST(a_dsack_does_not_crowd_out_the_proof)
{
	struct vsr_options opts = { .other_len = 12, .num_sacks = 1, .sack = { { 1, 11 } } };
	struct link link;

	link_init(&link, 0, 10);
	expect(vsr_receiver_claim(&link.receiver, 11, &opts) == 11);
	expect(vsr_options_fit_proof(&opts, false, VSR_OPTIONS_MAX));
}

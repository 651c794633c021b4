// SPDX-License-Identifier: GPL-2.0
/*
 * The security games of Chan's paper. The adversary has played back one
 * connection in full, misses one segment of the next, and wins if a claim on
 * that segment is believed. Unlike a real one, it may guess again and again.
 * Each game has controls, in which the same adversary must win.
 */
#include "link.h"
#include "test.h"

#define SEGMENTS	5
#define SIZE		64
#define ROUNDS		(SEGMENTS * 2)

enum rule {
	SAME_FILE	= 1,	/* as in the playback */
	TAG_ACCESS	= 2,	/* to the lost segment */
	SAME_K		= 4,
	SAME_NONCE	= 8,
	ONE_SECRET_BYTE	= 16,	/* the rest of the lost segment is as in the playback */
};

/* All that the adversary has. For the lost segment, it starts from the playback's. */
struct view {
	struct vsr_proof playback[SEGMENTS], segment[SEGMENTS];
	int lost;
};

/* Whether @proof passes for segments @first to @last, in either form. */
static bool passes(struct link *link, int first, int last, struct vsr_proof proof)
{
	struct vsr_options opts = { .form = VSR_FORM_SHORT_PROOF, .proof = proof };
	u32 ack = link_seq(link, (last + 1) * SIZE);

	/* Whatever passes in full also passes short. */
	if (first) {
		opts.sack[opts.num_sacks++] = (struct vsr_seq_range){
			link_seq(link, first * SIZE), ack
		};
		ack = link_seq(link, 0);
	}
	return link_believes(link, ack, &opts);
}

/* Tries @guess for the lost segment: alone, in an ACK, and in a block with those behind it. */
static bool try_guess(struct link *link, const struct view *view, struct vsr_proof guess)
{
	struct vsr_proof below = guess, above = guess;

	for (int i = 0; i < SEGMENTS; i++)
		if (i != view->lost)
			vsr_proof_add(i < view->lost ? &below : &above, &view->segment[i]);
	return passes(link, view->lost, view->lost, guess) || passes(link, 0, view->lost, below) ||
	       passes(link, view->lost, SEGMENTS - 1, above);
}

/* Every sum of what it holds: whole, and for each half of the proof alone. */
static bool try_sums(struct link *link, const struct view *view)
{
	struct vsr_proof best = view->segment[view->lost];

	for (u32 subset = 0; subset < 1 << 2 * SEGMENTS; subset++) {
		struct vsr_proof sum = {};

		for (int i = 0; i < SEGMENTS; i++) {
			if (subset >> i & 1)
				vsr_proof_add(&sum, &view->segment[i]);
			if (subset >> (SEGMENTS + i) & 1)
				vsr_proof_add(&sum, &view->playback[i]);
		}
		if (try_guess(link, view, sum) ||
		    try_guess(link, view, (struct vsr_proof){ best.x, sum.y }) ||
		    try_guess(link, view, (struct vsr_proof){ sum.x, best.y }))
			return true;
	}
	return false;
}

/*
 * Supposes that the masks repeat. Then two tags of one range differ by a
 * multiple of K, or of the change in K, and a division gives that away.
 */
static bool try_solving(struct link *link, const struct view *view)
{
	int known = (view->lost + 1) % SEGMENTS;
	struct vsr_proof a = view->segment[known], b = view->playback[known];
	struct vsr_proof old = view->playback[view->lost], guess = old;
	struct vsr_elem change = ref_mul(ref_add(a.y, b.y), ref_inverse(a.x));
	struct vsr_elem k = ref_mul(ref_add(a.y, b.y), ref_inverse(ref_add(a.x, b.x)));

	guess.y = ref_add(old.y, ref_mul(change, old.x));
	return try_guess(link, view, guess) ||
	       try_guess(link, view, (struct vsr_proof){ {}, ref_add(old.y, ref_mul(k, old.x)) });
}

static bool try_bytes(struct link *link, const struct view *view)
{
	for (int i = 0; i < VSR_ELEMENT_LEN * 256; i++) {
		struct vsr_proof guess = view->segment[view->lost];

		((u8 *)&guess.x)[i / 256] ^= i % 256;
		if (try_guess(link, view, guess))
			return true;
	}
	return false;
}

/* Claims the lost segment twice over, or backwards, so that its masks cancel. */
static bool try_shapes(struct link *link, const struct view *view)
{
	u32 start = link_seq(link, view->lost * SIZE), end = start + SIZE;
	struct vsr_options opts = {
		.form = VSR_FORM_PROOF, .num_sacks = 2, .sack = { { start, end }, { end, start } },
	};

	if (link_believes(link, link_seq(link, 0), &opts))
		return true;
	/* The first passes for a D-SACK. */
	opts.sack[1] = opts.sack[0];
	opts.sack[2] = opts.sack[0];
	opts.num_sacks = 3;
	return link_believes(link, link_seq(link, 0), &opts);
}

static void send_file(struct link *link, const u8 *file, struct vsr_proof *segment)
{
	for (int i = 0; i < SEGMENTS; i++)
		segment[i] = link_send(link, i * SIZE, file + i * SIZE, SIZE, false);
}

static bool play(unsigned int rules, int lost)
{
	struct view view = { .lost = lost };
	struct link playback, link;
	u8 file[SEGMENTS * SIZE];

	random_bytes(file, sizeof(file));
	link_init(&playback, 1, 0);
	send_file(&playback, file, view.playback);

	link_init(&link, 1, 0);
	if (rules & SAME_K)
		link.sender.keys.k = playback.sender.keys.k;
	if (rules & SAME_NONCE)
		link.sender.keys.nonce = playback.sender.keys.nonce;
	vsr_sender_init(&link.sender, 1);
	if (rules & ONE_SECRET_BYTE)
		file[lost * SIZE + random_below(SIZE)] ^= 1 + random_below(255);
	else if (!(rules & SAME_FILE))
		random_bytes(file, sizeof(file));
	send_file(&link, file, view.segment);

	/* The way in which the adversary submits its guesses does accept the truth. */
	expect(try_guess(&link, &view, view.segment[lost]));
	view.segment[lost].x = view.playback[lost].x;
	if (!(rules & TAG_ACCESS))
		view.segment[lost].y = view.playback[lost].y;
	return try_shapes(&link, &view) || try_solving(&link, &view) || try_sums(&link, &view) ||
	       try_bytes(&link, &view);
}

static int wins(unsigned int rules)
{
	int won = 0;

	for (int round = 0; round < ROUNDS; round++)
		won += play(rules, round % SEGMENTS);
	return won;
}

TEST(kfc_knowing_the_file_does_not_win)
{
	expect(wins(SAME_FILE) == 0);
}

TEST(kfc_control_reused_keys_lose)
{
	expect(wins(SAME_FILE | SAME_K | SAME_NONCE) == ROUNDS);
	expect(wins(SAME_K | SAME_NONCE) == ROUNDS);
}

TEST(kfc_control_reused_masks_lose_even_with_a_fresh_k)
{
	expect(wins(SAME_FILE | SAME_NONCE) == ROUNDS);
}

TEST(ta_knowing_the_tag_does_not_win)
{
	expect(wins(TAG_ACCESS) == 0);
}

TEST(ta_control_tag_and_payload_together_win)
{
	expect(wins(TAG_ACCESS | SAME_FILE) == ROUNDS);
}

TEST(ta_control_a_guessable_payload_wins)
{
	expect(wins(TAG_ACCESS | ONE_SECRET_BYTE) == ROUNDS);
}

/* Holds overlapping cuts of all but one byte, and tries every sum of them on every range. */
TEST(kfc_recut_retransmissions_do_not_bridge_a_hole)
{
	static const struct vsr_range cuts[] = {
		{ 0, 3 }, { 0, 4 }, { 1, 4 }, { 2, 3 }, { 2, 4 }, { 5, 7 }, { 5, 8 }, { 6, 8 },
	};
	struct vsr_proof held[ARRAY_SIZE(cuts)];
	static const u8 file[] = "8 bytes.";
	int believed = 0;
	struct link link;

	link_init(&link, 1, 0);
	for (size_t i = 0; i < ARRAY_SIZE(cuts); i++)
		held[i] = link_send(&link, cuts[i].start, file + cuts[i].start,
				    cuts[i].end - cuts[i].start, false);
	for (u32 subset = 0; subset < 1 << ARRAY_SIZE(cuts); subset++) {
		struct vsr_options opts = { .form = VSR_FORM_SHORT_PROOF, .num_sacks = 1 };

		for (size_t i = 0; i < ARRAY_SIZE(cuts); i++)
			if (subset >> i & 1)
				vsr_proof_add(&opts.proof, &held[i]);
		for (int i = 0; i < 9 * 9; i++) {
			int start = i / 9, end = i % 9;

			opts.sack[0].start = link_seq(&link, start);
			opts.sack[0].end = link_seq(&link, end);
			if (start >= end || !link_believes(&link, link_seq(&link, 0), &opts))
				continue;
			expect(end <= 4 || start >= 5);
			believed++;
		}
	}
	/* Each pair of edges on one side of the hole, since the cuts join them all. */
	expect(believed >= 10 + 6);
}

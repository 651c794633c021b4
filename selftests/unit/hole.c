// SPDX-License-Identifier: GPL-2.0
/* A hole, from when it opens. place.c tests where it falls. */
#include "kmod/audit/hole.h"
#include "test.h"

#define MSS	1448U
/* Sequence numbers wrap inside the hole, and timestamps just before its retransmission. */
#define START	(-700U)
#define END	(START + MSS)
#define HIGH	(END + 20 * MSS)
#define TSVAL	0U

static const struct vsr_options control;
static const struct vsr_place place = {
	.burst = { START, HIGH }, .size = MSS, .queued = 100 * MSS,
	.patience = MSS, .ca_open = true,
};

static struct vsr_hole opened(enum vsr_reassembly reassembly)
{
	struct vsr_hole hole = { .reassembly = reassembly };

	expect(vsr_hole_open(&hole, &place));
	return hole;
}

static bool resend(struct vsr_hole *hole, u32 start, u32 end)
{
	return vsr_hole_note_rtx(hole, (struct vsr_seq_range){ start, end }, HIGH, TSVAL);
}

static struct vsr_hole retransmitted(enum vsr_reassembly reassembly)
{
	struct vsr_hole hole = opened(reassembly);

	expect(resend(&hole, START, END));
	return hole;
}

static enum vsr_rtx_request ack(struct vsr_hole *hole, u32 number)
{
	struct vsr_ack in = { .ack = number, .opts = &control };

	return vsr_hole_read(hole, &in, HIGH, true);
}

static enum vsr_rtx_request duplicate(struct vsr_hole *hole, u32 number, bool trusted)
{
	struct vsr_ack in = {
		.ack = number, .previous = number, .duplicate = true, .opts = &control,
	};

	return vsr_hole_read(hole, &in, HIGH, trusted);
}

/* A duplicate ACK at the hole, whose second block is the one given. */
static enum vsr_rtx_request sack(struct vsr_hole *hole, u32 start, u32 end)
{
	struct vsr_options opts = {
		.num_sacks = 2, .sack = { { START - MSS, START }, { start, end } },
	};
	struct vsr_ack in = { .ack = START, .previous = START, .duplicate = true, .opts = &opts };

	return vsr_hole_read(hole, &in, HIGH, true);
}

static bool dsack_denies(const struct vsr_hole *hole, u32 number, u32 start, u32 end)
{
	struct vsr_options opts = { .num_sacks = 1, .sack = { { start, end } } };
	struct vsr_ack in = { .ack = number, .previous = number, .opts = &opts };

	return vsr_hole_is_called_spurious(hole, &in, HIGH);
}

static bool echo_is_forged(const struct vsr_hole *hole, u32 previous, u32 number, u32 tsecr)
{
	struct vsr_options opts = { .has_timestamp = true, .tsecr = tsecr };
	struct vsr_ack in = { .ack = number, .previous = previous, .opts = &opts };

	return vsr_hole_is_called_spurious(hole, &in, HIGH);
}

static bool stalls(const struct vsr_hole *hole)
{
	return vsr_hole_stalls(hole, false);
}

TEST(a_claim_is_an_ack_past_the_start_that_tcp_would_believe)
{
	struct vsr_hole hole = opened(VSR_QUEUES);

	for (u32 number = START - MSS; number != HIGH + MSS; number++)
		expect(vsr_hole_is_claimed(&hole, number, HIGH) ==
		       (number - START - 1 <= HIGH - START));
	for (u32 far = 0x7fff0000; far < 0x80010000; far++)
		expect(!vsr_hole_is_claimed(&hole, START + far, HIGH));
}

TEST(a_hole_can_be_claimed_until_one_byte_of_it_leaves)
{
	for (int last = 0; last < 2; last++) {
		struct vsr_hole hole = opened(VSR_QUEUES);

		expect(duplicate(&hole, START, true) == VSR_RTX_FIRST);
		expect(!resend(&hole, START - MSS, START) && !resend(&hole, END, HIGH));
		vsr_hole_close(&hole, HIGH);
		expect(hole.state == VSR_HOLE_RTX_REQUESTED);
		expect(vsr_hole_is_claimed(&hole, END, HIGH));
		expect(last ? resend(&hole, END - 1, HIGH) : resend(&hole, START - MSS, START + 1));
		expect(!vsr_hole_is_claimed(&hole, END, HIGH));
		expect(!resend(&hole, START, END));
	}
}

TEST(a_sack_block_over_the_hole_claims_nothing)
{
	struct vsr_hole hole = opened(VSR_QUEUES);

	sack(&hole, START + 1, HIGH);
	expect(hole.state == VSR_HOLE_OPEN && !hole.claimed);
	expect(!vsr_hole_is_claimed(&hole, START, HIGH));
}

TEST(a_hole_that_sack_reports_is_left_to_tcp)
{
	for (int reassembly = VSR_REASSEMBLY_UNKNOWN; reassembly <= VSR_DISCARDS; reassembly++) {
		struct vsr_hole hole = opened(reassembly);

		/* The block may cover a FIN. */
		expect(sack(&hole, END, HIGH + 1) == VSR_RTX_NONE);
		expect(hole.reported && hole.reassembly == VSR_QUEUES && !stalls(&hole));
		expect(duplicate(&hole, START, true) == VSR_RTX_NONE);
		expect(vsr_hole_time_out(&hole, START) == VSR_RTX_NONE);
		expect(resend(&hole, START, END) && hole.state == VSR_HOLE_RETRANSMITTED);
		/* A real loss right after the hole must not look like a peer that discards. */
		expect(ack(&hole, END) == VSR_RTX_NONE && hole.reassembly == VSR_QUEUES);
		vsr_hole_close(&hole, HIGH - 1);
		expect(hole.state == VSR_HOLE_CLOSING);
		vsr_hole_close(&hole, HIGH);
		expect(hole.state == VSR_HOLE_NONE);
	}
}

TEST(a_block_that_tcp_cannot_use_leaves_a_mere_duplicate_ack)
{
	static const struct vsr_seq_range blocks[] = {
		{ START, HIGH }, { START + 1, END }, { END, HIGH + 2 }, { HIGH, HIGH },
		{ HIGH, END + 1 }, { END + 0x40000000, HIGH + 0x40000000 },
	};

	for (unsigned int i = 0; i < ARRAY_SIZE(blocks); i++) {
		struct vsr_hole hole = opened(VSR_REASSEMBLY_UNKNOWN);

		expect(sack(&hole, blocks[i].start, blocks[i].end) == VSR_RTX_FIRST);
		expect(hole.reassembly == VSR_REASSEMBLY_UNKNOWN);
	}
}

TEST(only_a_block_that_begins_at_its_end_reports_a_hole)
{
	for (u32 start = END - 1; start <= END + 1; start++) {
		struct vsr_options opts = { .num_sacks = 1, .sack = { { start, HIGH } } };
		struct vsr_ack in = { .ack = START - MSS, .previous = START - MSS, .opts = &opts };
		struct vsr_hole hole = opened(VSR_REASSEMBLY_UNKNOWN);

		expect(vsr_hole_read(&hole, &in, HIGH, true) == VSR_RTX_NONE);
		expect(hole.sacked && hole.reported == (start == END));
	}
}

TEST(one_dupack_at_the_hole_requests_one_retransmission)
{
	struct vsr_hole hole = opened(VSR_QUEUES);

	expect(duplicate(&hole, START - MSS, true) == VSR_RTX_NONE);
	expect(ack(&hole, START) == VSR_RTX_NONE && !hole.reported);
	expect(duplicate(&hole, START, true) == VSR_RTX_FIRST && hole.reported);
	expect(duplicate(&hole, START, true) == VSR_RTX_NONE);
	expect(vsr_hole_time_out(&hole, START) == VSR_RTX_NONE);
}

TEST(a_peer_that_is_not_trusted_must_wait_for_tcp)
{
	struct vsr_hole hole = opened(VSR_QUEUES);

	expect(duplicate(&hole, START, false) == VSR_RTX_NONE && hole.reported);
	expect(vsr_hole_time_out(&hole, START) == VSR_RTX_NONE);
	expect(hole.state == VSR_HOLE_OPEN);
}

TEST(without_a_dupack_the_timer_requests_the_retransmission)
{
	struct vsr_hole hole = opened(VSR_REASSEMBLY_UNKNOWN);

	expect(!vsr_hole_is_reached(&hole, START - 1));
	expect(vsr_hole_is_reached(&hole, START) && !vsr_hole_is_reached(&hole, START));
	/* An earlier hole's timer may fire now. */
	expect(vsr_hole_time_out(&hole, START - MSS) == VSR_RTX_NONE);
	expect(vsr_hole_time_out(&hole, START) == VSR_RTX_FIRST);
	expect(hole.state == VSR_HOLE_RTX_REQUESTED && !hole.reported);
	expect(vsr_hole_time_out(&hole, START) == VSR_RTX_NONE);
}

TEST(the_timer_ignores_a_claimed_or_retransmitted_hole)
{
	struct vsr_hole hole = opened(VSR_QUEUES);

	hole.claimed = true;
	expect(vsr_hole_time_out(&hole, START) == VSR_RTX_NONE);
	hole = retransmitted(VSR_QUEUES);
	expect(!vsr_hole_is_reached(&hole, START));
	expect(vsr_hole_time_out(&hole, START) == VSR_RTX_NONE);
	expect(duplicate(&hole, START, true) == VSR_RTX_NONE);
	expect(ack(&hole, END - 1) == VSR_RTX_NONE && hole.state == VSR_HOLE_RETRANSMITTED);
}

TEST(the_timer_exceeds_n_times_its_minimum_once_in_n)
{
	unsigned int waits = 0;

	for (u32 random = 0; random <= 0xffff; random++) {
		u32 wait = vsr_hole_timeout_us(40000, random);

		expect(wait >= 10000 && wait <= 200000);
		expect(vsr_hole_timeout_us(0, random) >= 1000);
		expect(vsr_hole_timeout_us(-1U, random) == 200000);
		waits += wait >= 8 * 10000;
	}
	expect(waits == 0x10000 / 8);
}

TEST(an_ack_of_the_retransmission_is_early_only_by_more_than_jitter)
{
	struct vsr_hole hole = { .sent_us = -10U };

	expect(vsr_hole_is_acked_early(&hole, hole.sent_us + 19000, 40000));
	expect(!vsr_hole_is_acked_early(&hole, hole.sent_us + 20000, 40000));
	expect(vsr_hole_is_acked_early(&hole, hole.sent_us + 100, 2000));
	/* pasta, the user-space network stack for containers, ACKs this fast. */
	expect(!vsr_hole_is_acked_early(&hole, hole.sent_us + 44, 99));
	expect(!vsr_hole_is_acked_early(&hole, hole.sent_us - 1, 40000));
}

TEST(a_peer_that_queues_is_never_stalled)
{
	struct vsr_hole hole = opened(VSR_REASSEMBLY_UNKNOWN);

	expect(!stalls(&hole));
	expect(duplicate(&hole, START, true) == VSR_RTX_FIRST && !stalls(&hole));
	expect(resend(&hole, START, END) && !stalls(&hole));
	expect(ack(&hole, HIGH) == VSR_RTX_NONE && !stalls(&hole));
	vsr_hole_close(&hole, HIGH);
	expect(vsr_hole_open(&hole, &place) && hole.reassembly == VSR_QUEUES);
	expect(!hole.reported && !hole.single && !vsr_hole_stalls(&hole, true));
}

TEST(the_ack_of_the_retransmission_shows_that_a_peer_discards)
{
	struct vsr_hole hole = retransmitted(VSR_REASSEMBLY_UNKNOWN);

	expect(!resend(&hole, END, END + MSS));
	expect(ack(&hole, END + MSS) == VSR_RTX_ALL && hole.reassembly == VSR_DISCARDS);
	expect(ack(&hole, END + MSS) == VSR_RTX_NONE && stalls(&hole));
	expect(!resend(&hole, END + MSS, END + 2 * MSS) && !stalls(&hole));
	expect(vsr_hole_stalls(&hole, true));
}

TEST(a_loss_after_the_hole_does_not_make_a_peer_that_queues_one_that_discards)
{
	struct vsr_hole hole = retransmitted(VSR_QUEUES);

	expect(ack(&hole, END) == VSR_RTX_ALL && hole.reassembly == VSR_QUEUES);
}

TEST(a_peer_known_to_discard_is_sent_everything_again_once)
{
	struct vsr_hole hole = opened(VSR_DISCARDS);

	expect(duplicate(&hole, START, true) == VSR_RTX_ALL && vsr_hole_stalls(&hole, true));
	expect(resend(&hole, START, END) && !stalls(&hole));
	expect(ack(&hole, END) == VSR_RTX_NONE && hole.state == VSR_HOLE_CLOSING);
}

TEST(retransmitting_all_later_data_too_shows_nothing_about_the_peer)
{
	struct vsr_hole hole = opened(VSR_REASSEMBLY_UNKNOWN);

	expect(resend(&hole, START, HIGH) && !stalls(&hole));
	expect(ack(&hole, END) == VSR_RTX_NONE && hole.reassembly == VSR_REASSEMBLY_UNKNOWN);
}

static void do_anything(struct vsr_hole *hole)
{
	u32 seq = START + (random_below(4) - 1) * MSS;

	switch (random_below(5)) {
	case 0:
		duplicate(hole, seq, one_in(2));
		break;
	case 1:
		sack(hole, seq, seq + MSS);
		break;
	case 2:
		vsr_hole_time_out(hole, seq);
		break;
	case 3:
		resend(hole, seq, one_in(4) ? HIGH : seq + MSS);
		break;
	default:
		if (!vsr_hole_is_claimed(hole, seq, HIGH))
			ack(hole, seq);
	}
}

/* A stall holds back only new data, so TCP's timer can always take these steps. */
TEST(whatever_came_before_retransmission_ends_a_stall)
{
	unsigned int stalled_in = 0;

	for (int round = 0; round < 20000; round++) {
		struct vsr_hole hole = opened(random_below(3));

		for (u32 steps = random_below(10); steps; steps--) {
			u8 state = hole.state;

			do_anything(&hole);
			expect(hole.state >= state);
		}
		stalled_in |= stalls(&hole) << hole.state;
		resend(&hole, START, END);
		ack(&hole, END);
		if (one_in(2))
			resend(&hole, END, END + MSS);
		else
			vsr_hole_close(&hole, HIGH);
		expect(!stalls(&hole));
	}
	expect(stalled_in == 1 << VSR_HOLE_CLOSING);
}

TEST(a_dsack_of_the_only_copy_is_a_forged_undo)
{
	struct vsr_hole hole = opened(VSR_QUEUES);

	expect(!dsack_denies(&hole, HIGH, START, END));
	expect(resend(&hole, START, END));
	expect(dsack_denies(&hole, HIGH, START, END) && dsack_denies(&hole, HIGH, END - 1, HIGH));
	expect(!dsack_denies(&hole, HIGH, START - MSS, START));
	expect(!dsack_denies(&hole, HIGH, END, HIGH));
	/* Above an earlier gap, this is an ordinary SACK block. */
	expect(!dsack_denies(&hole, START - MSS, START, END));
}

TEST(an_old_tsecr_is_a_forged_undo_only_on_the_ack_of_the_retransmission)
{
	struct vsr_ack untimed = { .ack = HIGH, .previous = START, .opts = &control };
	struct vsr_hole hole = retransmitted(VSR_QUEUES);

	expect(echo_is_forged(&hole, START, HIGH, TSVAL - 1));
	expect(!echo_is_forged(&hole, START, HIGH, TSVAL));
	expect(!echo_is_forged(&hole, START, START, TSVAL - 1));
	expect(!echo_is_forged(&hole, START - MSS, HIGH, TSVAL - 1));
	hole = opened(VSR_QUEUES);
	expect(vsr_hole_note_rtx(&hole, hole.range, HIGH, 1000));
	expect(!vsr_hole_is_called_spurious(&hole, &untimed, HIGH));
	expect(echo_is_forged(&hole, START, HIGH, 999));
	expect(!echo_is_forged(&hole, START, HIGH, 0));
}

TEST(an_old_tsecr_on_the_ack_of_a_fin_is_no_forged_undo)
{
	struct vsr_hole hole = retransmitted(VSR_QUEUES);

	expect(echo_is_forged(&hole, START, HIGH, TSVAL - 1));
	expect(!echo_is_forged(&hole, START, HIGH + 1, TSVAL - 1));
}

TEST(only_a_second_copy_of_the_same_bytes_can_be_spurious)
{
	struct vsr_hole hole = opened(VSR_QUEUES);

	/* The retransmission is split in two, as after a drop in the MTU. */
	expect(resend(&hole, START, START + 500) && !resend(&hole, START + 500, END));
	expect(!resend(&hole, HIGH - MSS, HIGH) && dsack_denies(&hole, HIGH, START, END));
	expect(!resend(&hole, END - 1, END));
	expect(!dsack_denies(&hole, HIGH, START, END));
	expect(!echo_is_forged(&hole, START, HIGH, TSVAL - 1));
}

TEST(a_closed_hole_exposes_forged_undos_until_its_numbers_could_wrap)
{
	struct vsr_hole hole = retransmitted(VSR_QUEUES);

	vsr_hole_close(&hole, HIGH + 100 * MSS);
	expect(hole.state == VSR_HOLE_NONE && dsack_denies(&hole, HIGH + 100 * MSS, START, END));
	for (u32 step = 1; step <= 256; step++)
		vsr_hole_close(&hole, HIGH + (step << 24));
	expect(!dsack_denies(&hole, HIGH, START, END));
}

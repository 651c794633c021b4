// SPDX-License-Identifier: GPL-2.0
/* The whole audit through its three entry points, with a fake clock and generator. */
#include "kmod/audit/audit.h"
#include "test.h"

#define KIB	1024U
#define MIB	(1024 * KIB)
#define MSS	1448U
#define BURST	(10 * MSS)
#define CWND	20U
#define RTT	40000U
#define WINDOW	512
/* Sequence numbers wrap early in each transfer, and so do the clock's low 32 bits. */
#define ISN	(0U - 3 * BURST)
#define EPOCH	((1ULL << 32) - RTT)
#define RCV_NXT	7000U

/* One connection: the audit, and as much of the sending TCP as the audit reads. */
static struct {
	struct vsr_audit audit;
	struct vsr_challenges challenges;
	struct vsr_tcp_state tcp;
	struct vsr_reputation address;
	unsigned int events[__VSR_AUDIT_EVENT_COUNT];
	u64 now_us;
	u64 digest;		/* of every action on a send */
} conn;

static u64 fake_clock(void)
{
	return conn.now_us;
}

static u32 fake_random(void)
{
	return random64();
}

static struct vsr_reputation count_event(struct vsr_audit *audit, enum vsr_audit_event event,
					 bool shared)
{
	conn.events[event]++;
	if (shared)
		vsr_reputation_update(&conn.address, event);
	return conn.address;
}

static const struct vsr_audit_env env = { fake_clock, fake_random, count_event };

static void start(enum vsr_audit_level level, bool sack, bool convicted)
{
	memset(&conn, 0, sizeof(conn));
	conn.now_us = EPOCH;
	conn.tcp = (struct vsr_tcp_state){
		.snd_una = ISN, .snd_nxt = ISN, .mss = MSS, .cwnd = CWND, .snd_wnd = WINDOW,
		.srtt_us = RTT, .min_rtt_us = RTT, .base_rtt_us = RTT,
		.rcv_nxt = RCV_NXT, .rcv_wup = RCV_NXT, .rcv_wnd = 64 * KIB,
		.sack = sack, .ca_open = true, .live = true,
	};
	vsr_audit_init(&conn.audit);
	vsr_audit_set_level(&conn.audit, &env, &conn.tcp, level, &conn.address, convicted);
}

static bool use_fast_path = true;
static u64 fast_sends;

static struct vsr_send_actions transmit(struct vsr_seq_range range)
{
	static const u8 no_options[1];
	struct vsr_audit_burst burst = { .range = range, .size = MSS, .options = no_options };
	struct vsr_send_actions act = {};

	/* The application always has more to send. */
	conn.tcp.write_seq = range.end + 64 * MIB;
	if (vsr_audit_challenge_due(&conn.audit, (s32)(range.end - range.start)))
		conn.audit.challenges = &conn.challenges;
	if (!use_fast_path ||
	    !vsr_audit_send_fast(&conn.audit, range.start, range.end - range.start))
		vsr_audit_send(&conn.audit, &env, &conn.tcp, &burst, &act);
	else
		fast_sends++;
	conn.digest = ((conn.digest * 31 + act.action) * 31 + act.range.start) * 31 + act.range.end;
	conn.digest = conn.digest * 31 + act.timer_us;
	return act;
}

static struct vsr_send_actions send_burst(void)
{
	u32 seq = conn.tcp.snd_nxt;
	struct vsr_send_actions act = transmit((struct vsr_seq_range){ seq, seq + BURST });

	expect(!act.convict);
	conn.tcp.snd_nxt += BURST;
	return act;
}

static void retransmit(struct vsr_seq_range range)
{
	struct vsr_send_actions act = transmit(range);

	expect(act.action == VSR_SEND && !act.convict);
	conn.tcp.total_retrans++;
}

static struct vsr_ack_actions receive(u32 seq, u32 number, struct vsr_options *opts)
{
	struct vsr_audit_segment seg = {
		.opts = opts, .seq = seq, .ack = number, .window = WINDOW,
	};
	struct vsr_ack_actions act;

	vsr_audit_ack(&conn.audit, &env, &conn.tcp, &seg, &act);
	if (!act.claims_hole && vsr_before(conn.tcp.snd_una, number))
		conn.tcp.snd_una = number;
	return act;
}

/* A true ACK, with a SACK @block unless that is empty. */
static struct vsr_ack_actions sack(u32 number, struct vsr_seq_range block)
{
	struct vsr_options opts = { .num_sacks = block.start != block.end, .sack = { block } };
	struct vsr_ack_actions act = receive(RCV_NXT, number, &opts);

	expect(!act.claims_hole && !act.convict);
	return act;
}

static struct vsr_ack_actions ack(u32 number)
{
	return sack(number, (struct vsr_seq_range){});
}

/* ACKs each burst, and answers no challenge, until a segment is withheld. */
static struct vsr_send_actions send_until_hole(void)
{
	for (;;) {
		struct vsr_send_actions act = send_burst();

		if (act.action == VSR_WITHHOLD)
			return act;
		expect(conn.tcp.snd_nxt - ISN < 2 * MIB);
		conn.now_us += RTT;
		ack(conn.tcp.snd_nxt);
	}
}

/* Sends a window of @bursts to a receiver that queues out-of-order data and tells the truth. */
static void honest_round_trip(unsigned int bursts)
{
	struct vsr_seq_range hole = {};
	struct vsr_send_actions sent[64];
	u32 seq = conn.tcp.snd_nxt;

	for (unsigned int i = 0; i < bursts; i++)
		sent[i] = send_burst();
	conn.now_us += RTT;
	for (unsigned int i = 0; i < bursts; i++) {
		struct vsr_seq_range above = {};
		u32 number;

		seq += BURST;
		if (sent[i].action == VSR_WITHHOLD)
			hole = sent[i].range;
		number = hole.start == hole.end ? seq : hole.start;
		if (number != seq && conn.tcp.sack)
			above = (struct vsr_seq_range){ hole.end, seq };
		sack(number, above);
		if (sent[i].action == VSR_CHALLENGE)
			sack(number, sent[i].range);
	}
	if (hole.start == hole.end)
		return;
	ack(hole.start);
	retransmit(hole);
	conn.now_us += RTT;
	ack(seq);
}

static void honest_transfer(void)
{
	while (conn.tcp.snd_nxt - ISN < 32 * MIB)
		honest_round_trip(64);
}

TEST(an_honest_receiver_answers_every_challenge_and_earns_a_larger_cap)
{
	struct vsr_audit_status status;

	start(VSR_AUDIT_FULL, true, false);
	expect(vsr_audit_status(&conn.audit).earned == VSR_FIRST_WINDOW);
	honest_transfer();
	vsr_audit_close(&conn.audit, &env);
	status = vsr_audit_status(&conn.audit);
	expect(status.challenges > 50 && status.answers == status.challenges);
	expect(!status.suspect && !conn.events[VSR_HOLE_OPENED]);
	expect(status.earned > 2 * VSR_FIRST_WINDOW && status.earned <= 4 * 64 * BURST);
}

TEST(an_honest_receiver_without_sack_passes_every_hole_and_earns_a_larger_cap)
{
	start(VSR_AUDIT_FULL, false, false);
	honest_transfer();
	/* Only a hole with much data after it raises the cap, and holes fall at random. */
	while (vsr_audit_status(&conn.audit).earned == VSR_FIRST_WINDOW) {
		expect(conn.events[VSR_HOLE_OPENED] < 30 && conn.tcp.snd_nxt - ISN < 512 * MIB);
		honest_round_trip(64);
	}
	expect(conn.events[VSR_HOLE_OPENED] >= 3 && !conn.events[VSR_CHALLENGE_SENT]);
	expect(conn.events[VSR_HOLE_PASSED] == conn.events[VSR_HOLE_OPENED]);
	expect(vsr_audit_status(&conn.audit).earned > VSR_FIRST_WINDOW);
}

TEST(an_honest_receiver_on_probation_passes_its_hole_and_is_no_longer_a_suspect)
{
	struct vsr_audit_status status;

	start(VSR_AUDIT_FULL, true, true);
	status = vsr_audit_status(&conn.audit);
	expect(status.suspect && status.earned == 256 * KIB);
	honest_transfer();
	status = vsr_audit_status(&conn.audit);
	expect(!status.suspect && status.holes_passed && status.earned > VSR_FIRST_WINDOW);
}

TEST(the_answer_to_a_challenge_is_hidden_from_tcp_and_times_the_path)
{
	struct vsr_options opts = { .num_sacks = 1 };
	struct vsr_send_actions sent;
	struct vsr_ack_actions act;

	start(VSR_AUDIT_FULL, true, false);
	while ((sent = send_burst()).action != VSR_CHALLENGE)
		expect(conn.tcp.snd_nxt - ISN < MIB);
	conn.now_us += RTT;
	opts.sack[0] = sent.range;
	act = receive(RCV_NXT, conn.tcp.snd_nxt, &opts);
	expect(act.options_changed && !opts.num_sacks && act.rtt_us == RTT);
}

TEST(a_missed_challenge_leads_to_a_hole)
{
	start(VSR_AUDIT_FULL, true, false);
	send_until_hole();
	expect(conn.events[VSR_CHALLENGE_MISSED] && vsr_audit_status(&conn.audit).suspect);
	expect(vsr_reputation_is_suspect(&conn.address));
	expect(vsr_audit_status(&conn.audit).earned == VSR_FIRST_WINDOW);
}

TEST(an_ack_over_a_hole_convicts_only_with_an_exact_sequence_number)
{
	struct vsr_options opts = {};
	struct vsr_ack_actions act;
	u32 lie;

	start(VSR_AUDIT_FULL, true, false);
	lie = send_until_hole().range.start + 1;
	ack(lie - 1);
	conn.tcp.rcv_wup = RCV_NXT - 100;
	for (u32 seq = RCV_NXT - 102; seq <= RCV_NXT + 2; seq++) {
		act = receive(seq, lie, &opts);
		expect(act.claims_hole);
		expect(act.convict == (seq == RCV_NXT || seq == conn.tcp.rcv_wup));
	}
}

TEST(an_ack_over_a_hole_that_reached_tcp_unseen_convicts_at_the_next_send)
{
	struct vsr_seq_range pure_ack;

	start(VSR_AUDIT_FULL, true, false);
	conn.tcp.snd_una = send_until_hole().range.end;
	pure_ack = (struct vsr_seq_range){ conn.tcp.snd_nxt, conn.tcp.snd_nxt };
	expect(transmit(pure_ack).convict);
	expect(!transmit(pure_ack).convict);
}

TEST(a_hole_without_sack_asks_for_a_timer_which_asks_for_a_retransmission)
{
	struct vsr_send_actions sent;
	u32 timer_us;

	start(VSR_AUDIT_FULL, false, false);
	sent = send_until_hole();
	/* The timer starts once everything before the hole is ACKed. */
	timer_us = sent.timer_us ?: ack(sent.range.start).timer_us;
	expect(timer_us >= RTT / 4 && timer_us <= RTT + 200000);

	conn.now_us += timer_us;
	expect(vsr_audit_timer(&conn.audit, sent.range.start - MSS) == VSR_RTX_NONE);
	expect(vsr_audit_timer(&conn.audit, sent.range.start) == VSR_RTX_FIRST);
	expect(vsr_audit_timer(&conn.audit, sent.range.start) == VSR_RTX_NONE);
	retransmit(sent.range);
	conn.now_us += RTT;
	ack(conn.tcp.snd_nxt);
	expect(conn.events[VSR_HOLE_PASSED] == 1);
}

TEST(a_hole_with_sack_needs_no_timer)
{
	struct vsr_send_actions sent;

	start(VSR_AUDIT_FULL, true, false);
	sent = send_until_hole();
	expect(!sent.timer_us && !ack(sent.range.start).timer_us);
}

static unsigned int dupacks_accepted(void)
{
	unsigned int accepted = 0;

	for (unsigned int i = 0; i < 10 * CWND; i++)
		accepted += !ack(conn.tcp.snd_una).excess_dupack;
	return accepted;
}

TEST(dupacks_beyond_cwnd_are_excess_only_without_sack)
{
	start(VSR_AUDIT_BUDGETS, false, false);
	send_burst();
	expect(dupacks_accepted() == CWND);
	conn.now_us += RTT;
	expect(dupacks_accepted() == CWND);
	expect(!ack(conn.tcp.snd_una + MSS).excess_dupack);

	start(VSR_AUDIT_BUDGETS, true, false);
	send_burst();
	expect(dupacks_accepted() == 10 * CWND);
}

/* Retransmits a whole burst, which the peer then calls spurious with an old TSecr. */
static bool undo_is_denied(void)
{
	struct vsr_options opts = { .has_timestamp = true, .tsecr = 999 };
	struct vsr_tcp_state *tcp = &conn.tcp;
	struct vsr_ack_actions act;

	send_burst();
	tcp->in_recovery = true;
	tcp->can_undo = true;
	tcp->undo_marker = tcp->snd_una;
	tcp->retrans_tsval = 1000;
	tcp->retrans_segs = BURST / MSS;
	tcp->prior_cwnd = CWND;
	retransmit((struct vsr_seq_range){ tcp->snd_una, tcp->snd_nxt });
	conn.now_us += RTT;
	act = receive(RCV_NXT, tcp->snd_nxt, &opts);
	expect(act.undo_by_echo && !act.undo_by_dsack);
	tcp->in_recovery = false;
	tcp->can_undo = false;
	return act.deny_undo;
}

TEST(a_second_large_undo_is_denied_until_the_peer_passes_a_hole)
{
	start(VSR_AUDIT_SIGNALS, true, false);
	expect(!undo_is_denied());
	expect(undo_is_denied() && conn.events[VSR_UNDO_DENIED] == 1);
	honest_round_trip(64);
	expect(conn.events[VSR_HOLE_PASSED] == 1);
	expect(!undo_is_denied());
}

TEST(level_budgets_never_withholds_or_challenges)
{
	for (int has_sack = 0; has_sack < 2; has_sack++) {
		/* At the full level, each of these would bring a hole. */
		start(VSR_AUDIT_BUDGETS, has_sack, true);
		expect(!undo_is_denied());
		expect(undo_is_denied());
		while (conn.tcp.snd_nxt - ISN < 32 * MIB) {
			expect(send_burst().action == VSR_SEND);
			conn.now_us += RTT;
			expect(!ack(conn.tcp.snd_nxt).timer_us);
		}
	}
}

static u64 digest_of_transfer(u64 seed)
{
	host.random = seed;
	start(VSR_AUDIT_FULL, true, true);
	honest_transfer();
	expect(conn.events[VSR_CHALLENGE_SENT] && conn.events[VSR_HOLE_OPENED]);
	return conn.digest;
}

TEST(the_fast_path_changes_no_action)
{
	u64 seed = random64(), before = fast_sends, digest = digest_of_transfer(seed);

	expect(fast_sends > before);
	use_fast_path = false;
	expect(digest_of_transfer(seed) == digest);
	use_fast_path = true;
}

TEST(the_same_seed_gives_the_same_actions)
{
	u64 seed = random64(), digest = digest_of_transfer(seed);

	expect(digest_of_transfer(seed) == digest);
	expect(digest_of_transfer(seed + 1) != digest);
}

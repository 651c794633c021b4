// SPDX-License-Identifier: GPL-2.0
#include "kmod/proto/audit.h"
#include "test.h"

#define MSS	1448
#define KIB	1024
#define MIB	(1024 * KIB)
#define ENDLESS	(64 * MIB)

struct stream {
	struct vsr_audit audit;
	u32 next;
	struct vsr_seq_range hole;
};

static void begin(struct stream *stream, u32 random)
{
	/* The wrap falls among the first probes. */
	stream->next = -random_below(2 * MIB);
	vsr_audit_init(&stream->audit, stream->next, random);
}

/* Sends @again old bytes and @len new ones. */
static bool send(struct stream *stream, u32 again, u32 len, u32 queued)
{
	struct vsr_seq_range burst = { stream->next - again, stream->next + len };
	struct vsr_seq_range *hole = &stream->hole;
	bool due = vsr_audit_send(&stream->audit, burst, MSS, queued, hole);

	if (due) {
		/* One whole segment of the burst, of which no byte has left before. */
		expect(hole->start - stream->next < len && (hole->start - burst.start) % MSS == 0);
		expect(hole->end - hole->start == min(burst.end - hole->start, MSS));
	}
	stream->next = burst.end;
	return due;
}

/* Returns how far into a response of @len bytes its first probe is, or -1. */
static s64 respond(struct stream *stream, u32 len)
{
	u32 start = stream->next;

	while (len) {
		u32 burst = min(len, MSS * (1 + random_below(45)));

		len -= burst;
		if (send(stream, 0, burst, len))
			return stream->hole.start - start;
	}
	return -1;
}

TEST(the_start_of_each_response_is_exempt)
{
	for (int round = 0; round < 100; round++) {
		struct stream stream;
		s64 at;

		begin(&stream, 0);
		for (int i = 0; i < 20; i++) {
			expect(respond(&stream, 256 * KIB - random_below(i * 1000)) < 0);
			stream.audit.asked = true;
		}
		at = respond(&stream, ENDLESS);
		expect(at >= 256 * KIB && at < 256 * KIB + 2 * MSS);
	}
}

TEST(neither_chatter_nor_pauses_alone_renew_the_exemption)
{
	for (int chatter = 0; chatter <= 1; chatter++) {
		struct stream stream;
		u32 sent = 0;

		begin(&stream, UINT32_MAX);
		stream.audit.asked = true;
		while (!send(&stream, 0, 10 * MSS, chatter ? ENDLESS : 0)) {
			sent += 10 * MSS;
			expect(sent < MIB + 256 * KIB + 10 * MSS);
			stream.audit.asked |= chatter;
		}
	}
}

TEST(bytes_that_left_before_are_never_withheld)
{
	struct stream stream;
	int probes = 0;

	begin(&stream, 0);
	expect(respond(&stream, 256 * KIB) < 0);
	for (int i = 0; i < 10000; i++) {
		struct vsr_seq_range old = { stream.next - 20 * MSS, stream.next - i % 2 * MSS };

		vsr_audit_schedule(&stream.audit, 4 * MSS, random64());
		expect(!vsr_audit_send(&stream.audit, old, MSS, ENDLESS, &stream.hole));
		probes += send(&stream, random_below(10 * MSS), random_below(10 * MSS), ENDLESS);
	}
	expect(probes > 5000);
}

/* With no gap before it, the first probe would follow the exempt bytes. */
static void check_gaps(u32 gap, bool first)
{
	int eighth[8] = {};

	for (int i = 0; i < 800; i++) {
		struct stream stream;
		s64 at;

		begin(&stream, random64());
		expect(respond(&stream, 256 * KIB) < 0);
		if (!first)
			vsr_audit_schedule(&stream.audit, gap, random64());
		at = respond(&stream, ENDLESS);
		expect(at >= 0 && at < gap + MSS);
		eighth[min(at * 8 / gap, 7)]++;
	}
	/* More than five standard deviations each way. */
	for (int i = 0; i < 8; i++)
		expect(eighth[i] > 45 && eighth[i] < 160);
}

TEST(gaps_are_bounded_and_spread)
{
	check_gaps(MIB, true);
	check_gaps(VSR_AUDIT_LONG_GAP, false);
}

TEST(a_probe_waits_for_followers_but_not_for_ever)
{
	struct stream stream, copy;
	u32 waited = 0;

	begin(&stream, 0);
	expect(respond(&stream, 256 * KIB) < 0);
	copy = stream;
	expect(send(&copy, 0, MSS, 4 * MSS));
	while (!send(&stream, 0, MSS, 4 * MSS - 1)) {
		waited += MSS;
		expect(waited < 256 * KIB + MSS);
	}
	expect(waited >= 256 * KIB);

	/* The countdown does not wrap, however long no probe can be made. */
	for (int i = 0; i < 5000; i++)
		expect(send(&stream, 0, MIB, 0));
}

/* The hole is [100,200), and 1000 bytes have left. */
struct trial {
	u32 base;
	struct vsr_probe probe;
};

static struct trial trial_at(u32 base)
{
	return (struct trial){ base, { .hole = { base + 100, base + 200 } } };
}

/* The block, if there is one, takes a random place among harmless ones. */
static bool accuses(struct trial *trial, int ack, int start, int end)
{
	struct vsr_audit audit = { .sent_end = trial->base + 1000 };
	struct vsr_options opts = { .num_sacks = start || end ? VSR_SACKS_MAX : 0 };

	for (int i = 0; i < VSR_SACKS_MAX; i++)
		opts.sack[i] = (struct vsr_seq_range){ trial->base - 20, trial->base - 10 };
	opts.sack[random_below(VSR_SACKS_MAX)] =
		(struct vsr_seq_range){ trial->base + start, trial->base + end };
	return vsr_probe_is_claimed(&trial->probe, &audit, trial->base + ack, &opts);
}

TEST(each_claim_on_the_hole_is_detected)
{
	for (int i = 0; i < 100; i++) {
		struct trial trial = trial_at((i % 2 ? 1U << 31 : 0) - i * 10);

		for (int ack = -10; ack < 1010; ack++)
			expect(accuses(&trial, ack, 0, 0) == (ack > 100 && ack <= 1001));
		expect(accuses(&trial, 0, 100, 200) && accuses(&trial, 0, 50, 101));
		expect(accuses(&trial, 0, 199, 300) && accuses(&trial, 0, 150, 151));
		expect(accuses(&trial, 100, 50, 1001));
		expect(!accuses(&trial, 0, 50, 100) && !accuses(&trial, 0, 200, 300));
	}
}

TEST(what_tcp_would_not_believe_is_no_evidence)
{
	struct trial trial = trial_at(-150);

	expect(!accuses(&trial, 0, 150, 1002) && !accuses(&trial, 0, 160, 150));
	expect(!accuses(&trial, 0, 300, 1002) && !accuses(&trial, 0, 400, 300));
	expect(!accuses(&trial, 1002, 100, 200) && !trial.probe.reported);
}

TEST(a_report_is_a_later_block_or_a_duplicate_ack)
{
	struct trial trial = trial_at(-150);

	expect(!accuses(&trial, 0, 50, 100) && !accuses(&trial, 0, 0, 0) && !trial.probe.reported);
	expect(!accuses(&trial, 100, 0, 0) && !trial.probe.reported);
	expect(!accuses(&trial, 100, 0, 0) && trial.probe.reported);
	trial = trial_at(-150);
	expect(!accuses(&trial, 0, 200, 300) && trial.probe.reported);
}

/* It gets the other segments in any order and any number of times, and tells the truth. */
TEST(an_honest_receiver_is_never_accused)
{
	for (int round = 0; round < 1000; round++) {
		struct trial trial = trial_at(-random_below(1000));
		bool got[21] = {}, sack = round % 2;
		int ack = 0;

		for (int i = 0; i < 40 || !trial.probe.reported; i++) {
			int at = random_below(20), start = at, end = at;

			expect(i < 1000);
			if (at == 2 || at == 3)
				continue;
			if (sack && got[at])
				expect(!accuses(&trial, ack * 50, at * 50, at * 50 + 50));
			got[at] = true;
			while (got[ack])
				ack++;
			while (sack && start && got[start - 1])
				start--;
			while (sack && got[end])
				end++;
			expect(!accuses(&trial, ack * 50, start * 50 * sack, end * 50 * sack));
		}
	}
}

// SPDX-License-Identifier: GPL-2.0
/* Spaces the challenges, and turns what becomes of them into findings. */
#include <linux/random.h>
#include <linux/slab.h>

#include "challenges.h"
#include "compat.h"
#include "state/accounts.h"

/* Slow start doubles the flight twice before the answers to it are in. */
#define HEADROOM 4
/* Copies of jumbo segments must be rarer, to cost no more. */
#define BYTES_PER_COPIED_BYTE 128

static u32 draw(u32 limit)
{
	return reciprocal_scale(get_random_u32(), limit);
}

static u32 mean_gap(const struct vsr_flow *flow, u32 copied)
{
	const struct vsr_audit *audit = &flow->audit;
	u32 gap = vsr_challenge_gap(&audit->standing);

	/* A cap below the usual start needs answers sooner, to keep ahead of slow start. */
	if (audit->earned < VSR_FIRST_WINDOW)
		gap = min(gap, audit->earned / HEADROOM);
	if (copied > ETH_DATA_LEN)
		gap = max(gap, copied * BYTES_PER_COPIED_BYTE);
	return gap;
}

/* From half the usual range, so that short connections get their share. */
void vsr_challenges_start(struct vsr_flow *flow)
{
	flow->audit.countdown = draw(mean_gap(flow, 0));
}

/* A signature covers the whole segment, and MPTCP's mapping may not be repeated in part. */
static bool can_be_copied(struct vsr_packet *pkt)
{
	vsr_packet_read_options(pkt);
	return !pkt->opts.incompatible && !vsr_skb_is_opaque(pkt->skb);
}

/*
 * Linux reports a copy of what it has acknowledged at once. For newer data it may put the
 * ACK off, and the next segment then wipes the D-SACK. But the oldest may be a loss.
 */
static bool pick(const struct vsr_flow *flow, const struct vsr_packet *pkt,
		 const struct vsr_sending *sending, const struct vsr_data *oldest,
		 struct vsr_data *copy)
{
	unsigned int size = vsr_packet_segment_size(pkt);
	struct vsr_data from = {
		.range = { pkt->seq, pkt->seq + pkt->len },
		.skb = pkt->skb,
		.offset = pkt->tcp_offset + pkt->header_len,
	};

	size = min_t(unsigned int, size, VSR_CHALLENGE_LEN_MAX);
	if (oldest->skb && oldest->range.end - oldest->range.start >= size && sending->calm &&
	    flow->audit.hole.state == VSR_HOLE_NONE && !vsr_skb_is_opaque(oldest->skb))
		from = *oldest;
	if (!vsr_challenge_pick(from.range, size, get_random_u32(), &copy->range))
		return false;
	copy->skb = from.skb;
	copy->offset = from.offset + copy->range.start - from.range.start;
	return true;
}

bool vsr_challenges_send(struct vsr_flow *flow, struct vsr_packet *pkt,
			 const struct vsr_sending *sending, const struct vsr_data *oldest,
			 struct vsr_data *copy)
{
	u32 end = pkt->seq + pkt->len, gap;
	struct vsr_audit *audit = &flow->audit;
	struct vsr_challenge *challenge;

	audit->countdown = max_t(s32, audit->countdown - pkt->len, -(s32)pkt->len);
	if (audit->countdown >= 0)
		return false;
	if (!can_be_copied(pkt)) {
		audit->unchallengeable = true;
		return false;
	}
	if (!pick(flow, pkt, sending, oldest, copy))
		return false;
	if (!audit->challenges)
		audit->challenges = kzalloc(sizeof(*audit->challenges), GFP_ATOMIC | __GFP_NOWARN);
	if (!audit->challenges)
		return false;
	challenge = vsr_challenge_open(audit->challenges, copy->range, end, tcp_clock_us());
	if (!challenge)
		return false;
	challenge->retransmits = sending->retransmits;
	/* Early ACKs shorten TCP's round trip, but not the cap's. */
	gap = vsr_challenge_gap_at_speed(end - sending->una,
					 max(sending->rtt_us, flow->cap.rtt_us));
	gap = max(gap, mean_gap(flow, copy->range.end - copy->range.start));
	audit->countdown += draw(2 * gap);
	flow->challenges++;
	vsr_count(flow->vn, VSR_C_CHALLENGES_SENT);
	return true;
}

void vsr_earn(struct vsr_flow *flow, u32 flight)
{
	struct vsr_audit *audit = &flow->audit;
	u64 shown = max_t(u64, (u64)flight * HEADROOM, VSR_FIRST_WINDOW);

	shown = min3(shown, (u64)audit->earned * HEADROOM, (u64)VSR_WINDOW_MAX);
	audit->earned = max_t(u32, audit->earned, shown);
}

static void answered(struct vsr_flow *flow, const struct vsr_challenge *challenge, u32 now_us)
{
	struct vsr_audit *audit = &flow->audit;

	flow->answers++;
	vsr_count(flow->vn, VSR_C_CHALLENGES_ANSWERED);
	vsr_account_note(flow, VSR_ANSWERED);
	/* No peer can answer sooner than the path allows. */
	flow->cap.rtt_us = min_not_zero(flow->cap.rtt_us, now_us - challenge->sent_us);
	vsr_earn(flow, audit->sent_end - challenge->burst_end);
}

static void missed(struct vsr_flow *flow, const struct vsr_challenge *challenge,
		   const struct vsr_sending *sending)
{
	bool owned_up = !sending->calm || (u16)sending->retransmits != challenge->retransmits;

	vsr_account_note(flow, owned_up ? VSR_MISSED_AMID_LOSS : VSR_MISSED);
}

bool vsr_challenges_receive(struct vsr_flow *flow, struct vsr_packet *pkt, u32 ack,
			    const struct vsr_sending *sending)
{
	struct vsr_challenges *all = flow->audit.challenges;
	const struct vsr_challenge *challenge;
	bool awaited = all->open;
	enum vsr_report report;
	u32 now_us = 0;

	if (awaited) {
		now_us = tcp_clock_us();
		while ((challenge = vsr_challenge_overdue(all, ack, now_us, false)))
			missed(flow, challenge, sending);
	}
	/* A peer without D-SACK answers with a bare duplicate ACK. */
	if (!pkt->opts.num_sacks)
		return awaited;

	report = vsr_challenge_read(all, pkt->opts.sack[0], &challenge);
	if (report == VSR_REPORT_FOREIGN)
		return false;
	if (report == VSR_REPORT_ANSWER)
		answered(flow, challenge, now_us);
	/* If this fails, TCP sees a D-SACK as for any packet that the network doubled. */
	if (!pkt->opts.doubled && vsr_packet_checksum_ok(pkt))
		vsr_packet_remove_blocks(pkt, 1);
	return true;
}

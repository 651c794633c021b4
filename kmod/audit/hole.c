// SPDX-License-Identifier: GPL-2.0
/* Places a hole where it costs least, and tracks it until its retransmission is acknowledged. */
#include <linux/kernel.h>
#include <linux/math64.h>

#include "hole.h"

/* The bytes for which a due hole waits for an ideal place, and then again for a tolerable one. */
#define PATIENCE_MAX	(128U * 1024)
/* The least data sent after a hole, if the peer may discard out-of-order data. */
#define FOLLOWERS_MIN	(8U * 1024)
#define WAIT_MIN_US	1000U
/* TCP's minimum RTO. */
#define WAIT_MAX_US	200000
/* With a peer on this machine the RTT is all processing time, and can easily halve. */
#define JITTER_US	500
#define FAR		0x40000000U

void vsr_hole_draw(struct vsr_hole *hole, u32 gap, u32 random)
{
	s32 countdown = (u64)gap * random >> 32;

	hole->countdown = hole->gap ? min(hole->countdown, countdown) : countdown;
	hole->gap = gap;
}

/*
 * With a window of data after it, a hole is retransmitted before the response ends. With two
 * segments, it causes dupacks and needs no timer. A thin stream has neither, and gets no hole.
 */
static bool is_good_enough(const struct vsr_place *place, u32 behind, u32 waited, u32 patience)
{
	u32 len = place->burst.end - place->burst.start;

	if (waited < patience && place->kept)
		return place->ca_open && behind > place->size;
	if (waited < patience)
		return place->ca_open && behind >= max(place->flight + len, 4 * place->size);
	if (waited < 2 * patience)
		return behind > place->size;
	return behind || place->back_to_back;
}

bool vsr_hole_find_place(struct vsr_hole *hole, const struct vsr_place *place)
{
	u32 len = place->burst.end - place->burst.start, patience = min(hole->gap, PATIENCE_MAX);
	s32 countdown = hole->countdown;
	u32 start, end;

	hole->countdown = max(countdown - (s32)len, -2 * (s32)patience);
	if (countdown >= (s32)len)
		return false;
	start = countdown > 0 ? countdown - countdown % place->size : 0;
	/* Even a liar sends a dupack for duplicate data, which would look like one for the hole. */
	if (!start && place->after_copy)
		start = place->size;
	end = min(start + place->size, len);
	if (start >= end ||
	    !is_good_enough(place, len - end + place->queued, max(-countdown, 0), patience))
		return false;
	hole->range.start = place->burst.start + start;
	hole->range.end = place->burst.start + end;
	return true;
}

/* At least @least, and above n * @least with probability 1/n: no wait is safe for a liar. */
static u64 stretch(u32 least, u32 random)
{
	return div_u64((u64)least << 16, (random & 0xffff) + 1);
}

void vsr_hole_open(struct vsr_hole *hole, u32 random)
{
	u32 least = max(FOLLOWERS_MIN, 2 * (hole->range.end - hole->range.start));

	*hole = (struct vsr_hole){
		.range = hole->range,
		.limit = hole->range.end + min_t(u64, stretch(least, random), FAR),
		.state = VSR_HOLE_OPEN,
		.reassembly = hole->reassembly,
		.stalls = hole->reassembly != VSR_QUEUES,
	};
}

bool vsr_hole_stalls(const struct vsr_hole *hole, u32 seq, bool rtx_pending)
{
	/* New data would overtake the retransmissions, and the peer would discard it too. */
	if (rtx_pending && hole->reassembly == VSR_DISCARDS)
		return true;
	if (hole->state == VSR_HOLE_NONE || !hole->stalls)
		return false;
	if (vsr_hole_is_open(hole))
		return !vsr_before(seq, hole->limit);
	if (hole->state == VSR_HOLE_CLOSING)
		return hole->awaited;
	return !hole->all_requested && vsr_before(hole->resent_end, hole->high);
}

bool vsr_hole_note_rtx(struct vsr_hole *hole, struct vsr_seq_range burst, u32 sent_end, u32 tsval)
{
	bool touches = vsr_overlap(burst, hole->range);

	if (!vsr_hole_is_open(hole)) {
		hole->awaited = false;
		if (hole->state == VSR_HOLE_RETRANSMITTED && burst.start == hole->resent_end)
			hole->resent_end = burst.end;
		else if (touches)
			hole->single = false;
		return false;
	}
	if (!touches)
		return false;
	hole->state = VSR_HOLE_RETRANSMITTED;
	hole->single = true;
	hole->resent_end = burst.end;
	hole->high = sent_end;
	hole->tsval = tsval;
	return true;
}

bool vsr_hole_is_claimed(const struct vsr_hole *hole, u32 ack, u32 sent_end)
{
	/* The 1 is for a FIN. TCP ignores a higher ACK, so that is no evidence. */
	return vsr_hole_is_open(hole) && vsr_before(hole->range.start, ack) &&
	       !vsr_before(sent_end + 1, ack);
}

bool vsr_hole_is_acked_early(const struct vsr_hole *hole, u32 now_us, u32 rtt_us)
{
	return (u64)(now_us - hole->rtx_us) + JITTER_US < rtt_us / 2;
}

bool vsr_hole_is_called_spurious(const struct vsr_hole *hole, const struct vsr_ack *in)
{
	const struct vsr_options *opts = in->opts;

	if (!hole->single)
		return false;
	if (vsr_options_has_dsack(opts, in->ack) && vsr_overlap(opts->sack[0], hole->range))
		return true;
	/* With an earlier gap open too, TSecr may be from that gap's retransmission. */
	return vsr_options_have_echo(opts) && in->previous == hole->range.start &&
	       vsr_before(in->previous, in->ack) && vsr_before(opts->tsecr, hole->tsval);
}

static bool has_block_behind(const struct vsr_hole *hole, const struct vsr_ack *in, u32 sent_end)
{
	unsigned int i;

	for (i = 0; i < in->opts->num_sacks; i++) {
		struct vsr_seq_range block = in->opts->sack[i];

		if (vsr_before(in->ack, block.start) && vsr_before(block.start, block.end) &&
		    vsr_before(hole->range.end, block.end) && !vsr_before(sent_end + 1, block.end))
			return true;
	}
	return false;
}

static enum vsr_rtx_request request_rtx(struct vsr_hole *hole)
{
	hole->state = VSR_HOLE_RTX_REQUESTED;
	hole->all_requested = hole->reassembly == VSR_DISCARDS;
	return hole->all_requested ? VSR_RTX_ALL : VSR_RTX_FIRST;
}

static enum vsr_rtx_request read_report(struct vsr_hole *hole, const struct vsr_ack *in,
					u32 sent_end, bool trusted)
{
	if (has_block_behind(hole, in, sent_end)) {
		hole->reported = true;
		hole->sacked = true;
		hole->reassembly = VSR_QUEUES;
		hole->stalls = false;
	}
	if (!in->duplicate || in->ack != hole->range.start || hole->reported)
		return VSR_RTX_NONE;
	hole->reported = true;
	return trusted ? request_rtx(hole) : VSR_RTX_NONE;
}

bool vsr_hole_is_reached(struct vsr_hole *hole, u32 ack)
{
	if (hole->state != VSR_HOLE_OPEN || hole->reached || ack != hole->range.start)
		return false;
	hole->reached = true;
	return true;
}

u32 vsr_hole_timeout_us(u32 rtt_us, u32 random)
{
	return min_t(u64, stretch(max(rtt_us / 4, WAIT_MIN_US), random), WAIT_MAX_US);
}

enum vsr_rtx_request vsr_hole_time_out(struct vsr_hole *hole, u32 start)
{
	if (hole->state != VSR_HOLE_OPEN || hole->range.start != start || hole->reported ||
	    hole->claimed)
		return VSR_RTX_NONE;
	return request_rtx(hole);
}

/* If the peer queued the data after the hole, its ACK of the retransmission covers that too. */
static enum vsr_rtx_request read_rtx_ack(struct vsr_hole *hole, const struct vsr_ack *in)
{
	hole->state = VSR_HOLE_CLOSING;
	if (hole->sacked || hole->all_requested || !vsr_before(hole->resent_end, hole->high))
		return VSR_RTX_NONE;
	if (vsr_before(hole->resent_end, in->ack)) {
		hole->reassembly = VSR_QUEUES;
		return VSR_RTX_NONE;
	}
	/* If the peer has queued out-of-order data before, this is a real loss. */
	if (hole->reassembly != VSR_QUEUES)
		hole->reassembly = VSR_DISCARDS;
	hole->stalls = true;
	hole->awaited = true;
	return VSR_RTX_ALL;
}

enum vsr_rtx_request vsr_hole_read(struct vsr_hole *hole, const struct vsr_ack *in, u32 sent_end,
				   bool trusted)
{
	if (hole->state == VSR_HOLE_OPEN)
		return read_report(hole, in, sent_end, trusted);
	if (hole->state == VSR_HOLE_RETRANSMITTED && !vsr_before(in->ack, hole->range.end))
		return read_rtx_ack(hole, in);
	return VSR_RTX_NONE;
}

void vsr_hole_close(struct vsr_hole *hole, u32 acked)
{
	if (vsr_hole_is_open(hole) || vsr_before(acked, hole->high))
		return;
	hole->state = VSR_HOLE_NONE;
	/* Forget the hole before the sequence numbers wrap. */
	if (acked - hole->high > FAR)
		hole->single = false;
}

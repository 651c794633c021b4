// SPDX-License-Identifier: GPL-2.0
/* Follows the host's recoveries, and takes a refused undo out of the peer's ACKs. */
#include "guard.h"
#include "state/undos.h"

static bool is_recovering(const struct vsr_transit *transit)
{
	return transit->episode.flight && before(transit->course.una, transit->episode.end);
}

void vsr_guard_retransmission(struct vsr_transit *transit, struct vsr_packet *pkt)
{
	const struct vsr_course *course = &transit->course;
	struct vsr_episode *episode = &transit->episode;
	u32 segments = DIV_ROUND_UP(pkt->len, vsr_packet_segment_size(pkt));

	if (!after(pkt->seq + pkt->len, course->una))
		return;
	if (is_recovering(transit) && !episode->undone) {
		/* A timeout begins the recovery anew, but not the reduction. */
		if (course->repairs && !after(pkt->seq, course->una))
			episode->end = course->next;
		episode->resent = min_t(u32, episode->resent + segments, U16_MAX);
		return;
	}
	*episode = (struct vsr_episode){};
	/* A probe of the tail reduces no window. */
	if (after(pkt->seq, course->una))
		return;
	vsr_packet_read_options(pkt);
	episode->una = course->una;
	episode->end = course->next;
	episode->tsval = pkt->opts.tsval;
	episode->flight = course->pipe ?: min_t(u32, vsr_course_flight(course), U16_MAX);
	episode->resent = segments;
	vsr_undo_retransmit(&transit->flow.undo, episode->una, tcp_clock_us());
}

static bool echoes_original(const struct vsr_transit *transit, const struct vsr_packet *pkt)
{
	return vsr_options_have_echo(&pkt->opts) && is_recovering(transit) &&
	       before(pkt->opts.tsecr, transit->episode.tsval);
}

static int guard_undo(struct vsr_transit *transit, struct vsr_packet *pkt)
{
	bool dsack = vsr_options_has_dsack(&pkt->opts, pkt->ack), echo;
	const struct vsr_course *course = &transit->course;
	struct vsr_episode *episode = &transit->episode;
	struct vsr_flow *flow = &transit->flow;
	struct vsr_options *opts = &pkt->opts;

	if (flow->undo.timing && after(pkt->ack, episode->una))
		vsr_undo_acked(&flow->undo, tcp_clock_us(),
			       min(course->min_rtt_us, flow->cap.rtt_us));
	echo = after(pkt->ack, course->una) && echoes_original(transit, pkt);
	if (!dsack && !echo)
		return 0;
	episode->final |= vsr_undo_refuse(flow, episode->una, episode->resent, episode->flight,
					  vsr_course_timed_out(course));
	episode->undone |= echo && !episode->final;
	if (!episode->final || course->agreed.is_signed)
		return 0;
	if (echo)
		opts->tsecr = episode->tsval;
	return vsr_packet_remove_blocks(pkt, dsack);
}

static bool is_excess_duplicate(struct vsr_transit *transit, const struct vsr_packet *pkt)
{
	const struct vsr_course *course = &transit->course;
	u32 earlier = is_recovering(transit) ? transit->episode.flight : 0;

	if (transit->flow.mode < VSR_MODE_ENFORCE || !vsr_course_is_duplicate(course, pkt))
		return false;
	/* Not by the flight, which each duplicate ACK that is believed inflates. */
	return !vsr_duplicate_is_plausible(&transit->flow.duplicates, tcp_clock_us(),
					   course->rtt_us / 4 * 3,
					   max_t(u32, course->pipe, TCP_FASTRETRANS_THRESH + 1),
					   earlier);
}

enum vsr_counter vsr_guard_ack(struct vsr_transit *transit, struct vsr_packet *pkt)
{
	if (transit->episode.flight && guard_undo(transit, pkt))
		return VSR_C_DROP_NO_MEMORY;
	if (transit->course.agreed.no_sack && is_excess_duplicate(transit, pkt))
		return VSR_C_DROP_DUPLICATE;
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
/* Follows both ends' sequence numbers, windows and round trips. */
#include "course.h"
#include "proto/marks.h"

/* No window is larger. */
#define SPAN (U16_MAX << VSR_SCALE_MAX)
/* A host that outruns its window after so long a silence has had ACKs by another route. */
#define SILENCE HZ
/* Until then, the host may be using a window that it was given earlier. */
#define SETTLING (HZ / 5)
#define PROBES_STUCK 3

void vsr_course_start(struct vsr_course *course, u32 una, u32 next, u32 rcv_nxt)
{
	*course = (struct vsr_course){
		.una = una, .next = next, .edge = next, .recover = una,
		.min_rtt_us = U32_MAX,
		.rcv_acked = rcv_nxt, .rcv_nxt = rcv_nxt, .rcv_high = rcv_nxt,
		.spoke = jiffies, .heard = jiffies, .began = jiffies,
		.host_window = U16_MAX,
		.size = TCP_MSS_DEFAULT,
		.agreed = course->agreed,
		.scale = course->agreed.scale,
		.ace = VSR_ACE_INITIAL,
	};
}

/*
 * The scale may be unknown, or a peer may have shown the host another. But the host keeps to
 * its window, so each time that it passes the edge, the scale must be larger.
 */
bool vsr_course_is_bypassed(struct vsr_course *course, const struct vsr_packet *pkt)
{
	/* One byte beyond is a probe. */
	u32 end = pkt->seq + pkt->len - 1, now = jiffies;

	if (likely(!after(end, course->edge) || !after(end, course->next)))
		return before(pkt->seq, course->una - SPAN);
	if (now - course->heard > SILENCE || end - course->una > SPAN)
		return true;
	if (now - course->began < SETTLING || !course->window)
		return false;
	while (course->scale < VSR_SCALE_MAX && after(end, course->edge)) {
		course->scale++;
		vsr_course_grant(course, course->window);
	}
	return after(end, course->edge);
}

static void note_retransmission(struct vsr_course *course, const struct vsr_packet *pkt)
{
	/* A keepalive, or a repeat of what has arrived. */
	if (!after(pkt->seq + pkt->len, course->una))
		return;
	course->retransmits++;
	course->recover = course->next;
	course->timing = false;
	if (!after(pkt->seq, course->una) && !vsr_course_timed_out(course))
		course->repairs++;
}

/* It falls by one for each segment sent, since what was in the pipe may still be answered. */
static void measure_pipe(struct vsr_course *course, const struct vsr_packet *pkt, bool again)
{
	int segments = DIV_ROUND_UP(pkt->len, course->size), pipe;

	/* Going back after a timeout sends much that has arrived, and each draws a duplicate. */
	if (again && after(pkt->seq, course->una))
		course->delivered = max(course->delivered - segments, 0);
	pipe = vsr_course_flight(course) - course->delivered;
	course->pipe = clamp_t(int, max(pipe, course->pipe - segments), 0, U16_MAX);
}

/* A segment without new data that TCP repeats until it is answered. */
static bool is_probe(const struct vsr_course *course, const struct vsr_packet *pkt)
{
	if (pkt->flags & TCPHDR_FIN)
		return !pkt->len && pkt->seq == course->una;
	return pkt->len <= 1 && pkt->seq == course->una - 1;
}

bool vsr_course_is_stuck(const struct vsr_course *course, const struct vsr_packet *pkt)
{
	if (is_probe(course, pkt))
		return course->probes == PROBES_STUCK;
	return vsr_course_timed_out(course) && pkt->len && pkt->seq == course->una;
}

void vsr_course_send(struct vsr_course *course, const struct vsr_packet *pkt)
{
	bool again = pkt->len && before(pkt->seq, course->next);
	u32 end = vsr_packet_end(pkt);

	course->spoke = jiffies;
	course->host_window = vsr_packet_window(pkt);
	if (after(pkt->ack, course->rcv_acked)) {
		course->rcv_acked = pkt->ack;
		if (after(pkt->ack, course->rcv_nxt))
			course->rcv_nxt = pkt->ack;
	}
	if (unlikely(is_probe(course, pkt)) && course->probes < PROBES_STUCK)
		course->probes++;
	if (again) {
		note_retransmission(course, pkt);
	} else if (pkt->len && !course->timing) {
		course->timing = true;
		course->timed_end = end;
		course->timed_us = tcp_clock_us();
	}
	if (pkt->len > course->size)
		course->size = vsr_packet_segment_size(pkt);
	if (after(end, course->next))
		course->next = end;
	if (course->agreed.no_sack && pkt->len)
		measure_pipe(course, pkt, again);
}

/* As a sender does. A partial ACK covers its repair, and segments that were counted before. */
static void count_delivered(struct vsr_course *course, const struct vsr_packet *pkt)
{
	s32 count = course->delivered;

	if (vsr_course_is_duplicate(course, pkt))
		count = min_t(u32, count + 1, vsr_course_flight(course) - 1);
	else if (pkt->ack != course->una && before(pkt->ack, course->recover))
		count -= DIV_ROUND_UP(pkt->ack - course->una, course->size) - 1;
	else if (pkt->ack != course->una)
		count = 0;
	course->delivered = clamp_t(s32, count, 0, U16_MAX);
}

static void advance(struct vsr_course *course, const struct vsr_packet *pkt)
{
	if (!vsr_course_is_recovering(course))
		course->recover = pkt->ack;
	course->una = pkt->ack;
	course->repairs = 0;
	course->ace = vsr_packet_ace(pkt);
	if (course->timing && !before(pkt->ack, course->timed_end)) {
		u32 rtt_us = (u32)tcp_clock_us() - course->timed_us;

		course->timing = false;
		course->min_rtt_us = min(course->min_rtt_us, rtt_us);
		/* One sample for each round trip, so each weighs more than in TCP. */
		course->rtt_us = course->rtt_us / 2 + rtt_us / 2;
	}
}

void vsr_course_receive(struct vsr_course *course, const struct vsr_packet *pkt)
{
	u32 end = vsr_packet_end(pkt);

	course->probes = 0;
	if (between(course->rcv_nxt, pkt->seq, end))
		course->rcv_nxt = end;
	if (after(end, course->rcv_high) && end - course->rcv_acked < S32_MAX)
		course->rcv_high = end;
	if (pkt->opts.has_timestamp && between(course->rcv_acked, pkt->seq, end) &&
	    (!course->has_ts || after(pkt->opts.tsval, course->ts_recent))) {
		course->ts_recent = pkt->opts.tsval;
		course->has_ts = true;
	}
	if (before(pkt->ack, course->una))
		return;
	course->disorder = pkt->opts.num_sacks;
	if (course->agreed.no_sack)
		count_delivered(course, pkt);
	if (pkt->ack != course->una)
		advance(course, pkt);
}

void vsr_course_grant(struct vsr_course *course, u16 window)
{
	u32 edge = course->una + (window << course->scale);

	course->window = window;
	if (after(edge, course->edge))
		course->edge = edge;
}

void vsr_course_sending(const struct vsr_course *course, const struct vsr_packet *pkt,
			struct vsr_sending *sending)
{
	*sending = (struct vsr_sending){
		.una = course->una,
		.next = course->next,
		.end = course->next,
		.mss = course->size,
		.min_rtt_us = course->min_rtt_us,
		.rtt_us = course->rtt_us,
		.retransmits = course->retransmits,
		.calm = !vsr_course_is_recovering(course) && !course->disorder,
		.counts_marks = !course->agreed.tests_marks,
		.accurate_ecn = course->agreed.accurate_ecn,
		.ace = course->ace,
	};
	/* A host pushes the last that it has. Until then, assume two more segments. */
	if (pkt && !(pkt->flags & (TCPHDR_PSH | TCPHDR_FIN)))
		sending->end = pkt->seq + pkt->len + 2 * course->size;
}

void vsr_course_window(const struct vsr_course *course, const struct vsr_options *opts,
		       struct vsr_window *window)
{
	*window = (struct vsr_window){
		.rcv_nxt = course->rcv_nxt,
		.rcv_wnd = vsr_course_host_window(course),
		.last_ack = course->rcv_acked,
		.max_window = max_t(s32, course->edge - course->una, U16_MAX),
		.own_mss = course->agreed.host_mss,
		.peer_mss = course->agreed.mss,
		.stale = opts->has_timestamp && course->has_ts &&
			 before(opts->tsval + TCP_PAWS_WINDOW, course->ts_recent),
		.timed_out = vsr_course_timed_out(course),
		.live = true,
	};
}

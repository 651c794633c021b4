/* SPDX-License-Identifier: GPL-2.0 */
/* The state of a TCP connection, as it looks from the middle. */
#ifndef _VSR_GATEWAY_COURSE_H
#define _VSR_GATEWAY_COURSE_H

#include "packet/packet.h"
#include "packet/window.h"

/* What the handshake showed. All zero if it was not seen. */
struct vsr_agreement {
	u16 mss, host_mss;	/* the peer's, and the host's */
	u8 scale, host_scale;	/* of the peer's windows, and of the host's */
	bool known : 1;
	bool no_sack : 1;
	bool is_signed : 1;	/* so no byte of a header may change */
	bool tests_marks : 1;	/* its kind of ECN can be tested */
	bool accurate_ecn : 1;
};

struct vsr_course {
	/* The host's stream. A FIN counts as a byte. */
	u32 una, next;
	u32 edge;		/* of the windows that the host was given */
	u32 recover;		/* @next, at its last retransmission */
	u32 timed_end, timed_us;
	u32 rtt_us, min_rtt_us;	/* from here to the peer and back */
	/* The peer's. */
	u32 rcv_acked;		/* by the host */
	u32 rcv_nxt;		/* what the host will have, once all that has passed arrives */
	u32 rcv_high;
	u32 ts_recent;

	u32 spoke, heard;	/* the host and the peer, last; in jiffies */
	u32 began;		/* when the course was taken up; likewise */
	u16 window, host_window;	/* the latest, unscaled */
	u16 size;		/* of the host's segments */
	u16 retransmits;
	u16 delivered;		/* without SACK: segments that duplicate ACKs stand for */
	u16 pipe;		/* the flight less those, which is about the host's window */
	struct vsr_agreement agreed;
	u8 scale;		/* the agreed one, or as much as the host has shown it to be */
	u8 ace : 3;		/* the count of marks that the host was given */
	u8 repairs : 2;		/* of the segment at @una */
	u8 probes : 2;		/* window probes, keepalives and bare FINs since the last ACK */
	bool timing : 1;
	bool disorder : 1;	/* the peer has reported a gap */
	bool has_ts : 1;	/* @ts_recent is set */
};

/* The host has sent all before @next, and the peer acknowledged all before @una. */
void vsr_course_start(struct vsr_course *course, u32 una, u32 next, u32 rcv_nxt);

/* Whether the host's @pkt shows that it gets ACKs which do not pass here. Call it first. */
bool vsr_course_is_bypassed(struct vsr_course *course, const struct vsr_packet *pkt);
/* Whether the host sends @pkt for at least the third time, with no answer so far. */
bool vsr_course_is_stuck(const struct vsr_course *course, const struct vsr_packet *pkt);

/* These note a segment that passes. The peer's has had its options read. */
void vsr_course_send(struct vsr_course *course, const struct vsr_packet *pkt);
void vsr_course_receive(struct vsr_course *course, const struct vsr_packet *pkt);
void vsr_course_grant(struct vsr_course *course, u16 window);

/* What a socket would tell. The first takes the host's segment that is about to pass, if any. */
void vsr_course_sending(const struct vsr_course *course, const struct vsr_packet *pkt,
			struct vsr_sending *sending);
void vsr_course_window(const struct vsr_course *course, const struct vsr_options *opts,
		       struct vsr_window *window);

static inline bool vsr_course_is_recovering(const struct vsr_course *course)
{
	return before(course->una, course->recover);
}

/* Fast retransmission sends a segment once, so the next time is the timer's. */
static inline bool vsr_course_timed_out(const struct vsr_course *course)
{
	return course->repairs > 1;
}

static inline u32 vsr_course_host_window(const struct vsr_course *course)
{
	return course->host_window << (course->agreed.known ? course->agreed.host_scale :
							      VSR_SCALE_MAX);
}

/* Whether the peer's @pkt lies beyond any window that has passed here. */
static inline bool vsr_course_is_overrun(const struct vsr_course *course,
					 const struct vsr_packet *pkt)
{
	return after(pkt->seq, course->rcv_acked + vsr_course_host_window(course));
}

static inline bool vsr_course_is_duplicate(const struct vsr_course *course,
					   const struct vsr_packet *pkt)
{
	return pkt->ack == course->una && pkt->ack != course->next && !pkt->len &&
	       !(pkt->flags & TCPHDR_FIN);
}

/* In segments. */
static inline u32 vsr_course_flight(const struct vsr_course *course)
{
	return DIV_ROUND_UP(course->next - course->una, course->size);
}

#endif

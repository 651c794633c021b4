// SPDX-License-Identifier: GPL-2.0
/* Holds the window to the cap, and its edge to the cap's rate. */
#include "custody.h"
#include "throttle.h"

/* The clock is read once for this part of the cap. */
#define CHARGES_PER_WINDOW 8

/* Returns by how many nanoseconds the peer's ACKs are ahead of the rate. */
static u64 charge(struct vsr_transit *transit, u32 window)
{
	struct vsr_cap *cap = &transit->flow.cap;
	u32 acked = transit->course.una - transit->charged;
	u64 ahead_ns;

	if (!transit->overdrawn && acked < window / CHARGES_PER_WINDOW)
		return 0;
	transit->charged = transit->course.una;
	ahead_ns = vsr_cap_overdraw(cap, tcp_clock_ns(), window, cap->rtt_us, acked);
	transit->overdrawn = ahead_ns;
	return ahead_ns;
}

/* Unscaled. */
static u32 allowance(const struct vsr_transit *transit, u32 window, u64 ahead_ns)
{
	const struct vsr_course *course = &transit->course;
	u32 rtt_ns = transit->flow.cap.rtt_us * NSEC_PER_USEC;
	/* What the host has been given is not taken back. */
	u32 given = max_t(s32, course->edge - course->una, 0) >> course->scale;

	if (!ahead_ns)
		return max(given, ((window - 1) >> course->scale) + 1);
	if (ahead_ns >= rtt_ns)
		return given;
	return max_t(u32, given, div_u64(window * (rtt_ns - ahead_ns), rtt_ns) >> course->scale);
}

/*
 * Early ACKs turn a window over many times in one round trip. So a peer that is ahead of the
 * rate has the window closed by as much, and an update follows when its time has come.
 */
int vsr_throttle(struct vsr_transit *transit, struct vsr_packet *ack)
{
	u32 window = transit->flow.cap.window, offered = vsr_packet_window(ack), allowed = offered;
	u64 ahead_ns = 0;

	if (window) {
		window = max(window, VSR_CAP_MIN_SEGMENTS * transit->course.size);
		ahead_ns = charge(transit, window);
		allowed = min(offered, allowance(transit, window, ahead_ns));
	}
	if (unlikely(ahead_ns || transit->custody))
		vsr_custody_update_in(transit, ahead_ns && allowed < offered ? ack : NULL,
				      ahead_ns);
	vsr_course_grant(&transit->course, allowed);
	return allowed < offered ? vsr_packet_set_window(ack, allowed) : 0;
}

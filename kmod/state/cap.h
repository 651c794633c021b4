/* SPDX-License-Identifier: GPL-2.0 */
/* What a flow remembers of the limits on its sender. */
#ifndef _VSR_STATE_CAP_H
#define _VSR_STATE_CAP_H

#include <linux/minmax.h>
#include <linux/time64.h>

/*
 * A slow handshake may mean a long path, but also a lost SYN-ACK or a waking
 * radio. On a long path the window holds an honest peer back by itself, so
 * assuming a shorter one harms nobody.
 */
#define VSR_CAP_MAX_RTT_US (40 * USEC_PER_MSEC)
/* With less, TCP would wait for a delayed ACK in every round. */
#define VSR_CAP_MIN_SEGMENTS 2U

struct vsr_cap {
	struct sock *sk;	/* held, while its owner could put it to another use */
	u32 window;		/* bytes; 0 while the socket is its own */
	u32 own_clamp;
	unsigned long rate;	/* bytes per second */
	unsigned long own_rate;	/* the application's SO_MAX_PACING_RATE */
	u64 paid_until_ns;	/* when what was sent so far would be through at @rate */
	u32 rtt_us;		/* a round trip that the peer could not shorten */
	union {
		u32 rated_rtt_us;	/* the one that @rate was worked out with */
		u32 shadow_delay_us;	/* with no @window: what one would have cost, uncounted */
	};
	bool pacing;		/* the cap, not the socket, turned pacing on */
};

/* @handshake_us is how long the handshake took at most; 0 if that is unknown. */
static inline void vsr_cap_init(struct vsr_cap *cap, u64 handshake_us)
{
	cap->rtt_us = min_not_zero(handshake_us, (u64)VSR_CAP_MAX_RTT_US);
}

/*
 * A cap allows its @window once in a round trip. Both charge @len bytes at that rate. The first
 * returns by how many nanoseconds the sender is more than a window ahead. The second is for a
 * flow with no cap, and returns the milliseconds that one would have cost.
 */
u64 vsr_cap_overdraw(struct vsr_cap *cap, u64 now_ns, u32 window, u32 rtt_us, u32 len);
u32 vsr_cap_foretell(struct vsr_cap *cap, u64 now_ns, u32 window, u32 rtt_us, u32 len);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The two lasting changes made to a socket, and their undoing: room for the
 * tag, and the cap. All hold the flow's lock.
 */
#ifndef _VSR_ADJUST_H
#define _VSR_ADJUST_H

#include <net/sock.h>

struct vsr_cap {
	u32 window;		/* bytes; 0 while the socket is its own */
	u32 own_clamp;
	unsigned long rate;	/* bytes per second */
	unsigned long own_rate;	/* the application's SO_MAX_PACING_RATE */
	u64 paid_until_ns;	/* when what was sent so far would be through at @rate */
	u32 rtt_us;		/* a round trip that the peer could not shorten */
	bool pacing;		/* the cap, not the socket, turned pacing on */
};

/* How long a segment may be, TCP header included. */
struct vsr_limits {
	unsigned int path;	/* by the route and the peer's MSS */
	unsigned int proven;	/* by TCP's own MSS as well, which MTU probing may hold lower */
};

/* Lowers the MSS by what a tag adds, or gives that back. Holds the socket's lock. */
void vsr_room_set(struct sock *sk, bool ipv4, bool wanted);
void vsr_room_limits(struct sock *sk, bool ipv4, struct vsr_limits *limits);

/* @handshake_us is how long the handshake took at most; 0 if that is unknown. */
void vsr_cap_init(struct vsr_cap *cap, u64 handshake_us);

/* Without the socket's lock, the window takes hold at TCP's next send or growth. */
void vsr_cap_set(struct vsr_cap *cap, struct sock *sk, u32 window, bool locked);

/* Notes @len bytes sent. Holds the socket's lock. */
void vsr_cap_charge(struct vsr_cap *cap, struct sock *sk, unsigned int len);
void vsr_cap_start_pacing(struct vsr_cap *cap, struct sock *sk);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The state of the TCP that a segment is for, or from. */
#ifndef _VSR_WINDOW_H
#define _VSR_WINDOW_H

#include <linux/types.h>

/* What TCP would judge an arriving segment by. Read without its lock, so it may trail. */
struct vsr_window {
	u32 rcv_nxt;
	u32 rcv_wnd;
	u32 last_ack;
	u32 max_window;		/* the largest that the peer has offered */
	u32 own_mss, peer_mss;	/* from the SYNs */
	bool stale;		/* the segment's timestamp fails PAWS */
	bool timed_out;		/* TCP is retransmitting on its timer */
	bool live;		/* a full socket, which a verdict can end or demote */
};

/* How TCP's sending stands. On the way in it is read without the lock, and may trail. */
struct vsr_sending {
	u32 una;		/* the first byte that is not acknowledged */
	u32 next;		/* the first that is not sent */
	u32 end;		/* of what the application has written */
	u32 mss;
	u32 min_rtt_us;
	u32 rtt_us;
	u32 retransmits;
	bool calm;		/* it has seen no sign of congestion that it is still answering */
	bool repairing;		/* it has more to retransmit */
	bool counts_marks;	/* like DCTCP */
	bool accurate_ecn;
	u8 ace;			/* if so, the count of marks that it has taken from the peer */
};

/* How long a segment may be, TCP header included. */
struct vsr_limits {
	unsigned int path;	/* by the route and the peer's MSS */
	unsigned int proven;	/* by TCP's own MSS as well, which MTU probing may hold lower */
};

#endif

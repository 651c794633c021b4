/* SPDX-License-Identifier: GPL-2.0 */
/* The state of a TCP connection, as it looks from the middle. */
#ifndef _VSR_TCP_TRACK_H
#define _VSR_TCP_TRACK_H

#include "audit/tcp_state.h"
#include "skb/packet.h"

/* What the handshake showed. All zero if it was not seen. */
struct vsr_syn_options {
	u16 mss, host_mss;	/* the peer's, and the host's */
	u8 scale, host_scale;	/* of the peer's windows, and of the host's */
	bool known : 1;
	bool no_sack : 1;
	bool is_signed : 1;	/* so no byte of a header may change */
	bool ecn_testable : 1;	/* its kind of ECN can be tested */
	bool accurate_ecn : 1;
};

struct vsr_tcp_track {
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

	u32 host_seen_at, peer_seen_at;	/* the host and the peer, last; in jiffies */
	u32 began;		/* when the course was taken up; likewise */
	u16 window, host_window;	/* the latest, unscaled */
	u16 size;		/* of the host's segments */
	u16 retransmits;
	u16 delivered;		/* without SACK: segments that duplicate ACKs stand for */
	u16 pipe;		/* the flight less those, which is about the host's window */
	struct vsr_syn_options syn;
	u8 scale;		/* the agreed one, or as much as the host has shown it to be */
	u8 ace : 3;		/* the count of marks that the host was given */
	u8 rtx_count : 2;		/* of the segment at @una */
	bool timing : 1;
	bool disorder : 1;	/* the peer has reported a gap */
	bool has_ts : 1;	/* @ts_recent is set */
};

/* The host has sent all before @next, and the peer acknowledged all before @una. */
void vsr_tcp_track_start(struct vsr_tcp_track *track, u32 una, u32 next, u32 rcv_nxt);

/* Whether the host's @pkt shows that it gets ACKs which do not pass here. Call it first. */
bool vsr_tcp_track_is_bypassed(struct vsr_tcp_track *track, const struct vsr_packet *pkt);

/* These note a segment that passes. The peer's has had its options read. */
void vsr_tcp_track_send(struct vsr_tcp_track *track, const struct vsr_packet *pkt);
void vsr_tcp_track_receive(struct vsr_tcp_track *track, const struct vsr_packet *pkt);
void vsr_tcp_track_grant(struct vsr_tcp_track *track, u16 window);

/* What a socket would tell. The first takes the host's segment that is about to pass, if any. */
void vsr_tcp_track_sending(const struct vsr_tcp_track *track, const struct vsr_packet *pkt,
			struct vsr_sending *sending);
void vsr_tcp_track_window(const struct vsr_tcp_track *track, const struct vsr_options *opts,
		       struct vsr_window *window);

static inline bool vsr_tcp_track_is_recovering(const struct vsr_tcp_track *track)
{
	return before(track->una, track->recover);
}

/* Fast retransmission sends a segment once, so the next time is the timer's. */
static inline bool vsr_tcp_track_timed_out(const struct vsr_tcp_track *track)
{
	return track->rtx_count > 1;
}

static inline u32 vsr_tcp_track_host_window(const struct vsr_tcp_track *track)
{
	return track->host_window << (track->syn.known ? track->syn.host_scale :
							      VSR_SCALE_MAX);
}

/* Whether the peer's @pkt lies beyond any window that has passed here. */
static inline bool vsr_tcp_track_is_overrun(const struct vsr_tcp_track *track,
					 const struct vsr_packet *pkt)
{
	return after(pkt->seq, track->rcv_acked + vsr_tcp_track_host_window(track));
}

static inline bool vsr_tcp_track_is_duplicate(const struct vsr_tcp_track *track,
					   const struct vsr_packet *pkt)
{
	return pkt->ack == track->una && pkt->ack != track->next && !pkt->len &&
	       !(pkt->flags & TCPHDR_FIN);
}

/* In segments. */
static inline u32 vsr_tcp_track_flight(const struct vsr_tcp_track *track)
{
	return DIV_ROUND_UP(track->next - track->una, track->size);
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* What a gateway remembers outside its flows, all in tables of fixed size. */
#ifndef _VSR_GATEWAY_NOTES_H
#define _VSR_GATEWAY_NOTES_H

#include "course.h"
#include "gateway.h"
#include "state/flow.h"

/* A handshake in progress. */
struct vsr_opening {
	u32 host_isn, host_next;	/* the second is past any data on its SYN */
	u32 peer_isn, peer_next;	/* likewise, as far as the host has taken it */
	u32 sent_us;			/* when the host's first SYN or SYN-ACK passed */
	u32 rtt_us;			/* from then to the peer's SYN-ACK */
	u32 mark;
	struct vsr_syn host, peer;
	struct vsr_offer offer;		/* of ours, if the host called */
	bool accepted : 1;		/* the peer called */
	bool replied : 1;		/* the SYN-ACK has passed */
	bool offered : 1;		/* the peer's latest SYN had the option, or one of ours */
	bool asked : 1;			/* the host was shown one */
	bool sounded : 1;		/* though the peer had offered none */
	bool verified : 1;		/* the option has been agreed */
	bool alone : 1;			/* the host runs the module */
	bool is_signed : 1;
	bool ecn : 1, accurate_ecn : 1, dctcp : 1;
	bool one_way : 1;		/* it has been counted as that */
};

/*
 * A peer's SYN is filed under its @isn, so that it cannot replace another. With no @isn, these
 * are about the one handshake on those ports that the host has begun or answered.
 */
bool vsr_opening_read(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn,
		      struct vsr_opening *opening);
void vsr_opening_write(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn,
		       const struct vsr_opening *opening);
void vsr_opening_erase(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn);

/*
 * A flood can push a handshake out, and a flow can expire. So that a liar gains nothing by
 * either, each call sets a bit that stays. It may be set by another tuple, too.
 */
void vsr_meet(struct vsr_gateway *gw, const struct vsr_tuple *tuple);
bool vsr_has_met(const struct vsr_gateway *gw, const struct vsr_tuple *tuple);

/* The rest last ten minutes. Whether the host answers offers at the tuple's port: */
enum vsr_host_kind { VSR_HOST_UNKNOWN, VSR_HOST_STOCK, VSR_HOST_MODULE };

enum vsr_host_kind vsr_host_kind(struct vsr_gateway *gw, const struct vsr_tuple *tuple);
void vsr_note_host_kind(struct vsr_gateway *gw, const struct vsr_tuple *tuple,
			enum vsr_host_kind kind);

/* The MTU of the path to the peer, if that has been too small; otherwise 0. */
u16 vsr_peer_mtu(struct vsr_gateway *gw, const struct vsr_tuple *tuple);
void vsr_note_peer_mtu(struct vsr_gateway *gw, const struct vsr_tuple *tuple, u16 mtu);

/* Both sleep. */
int vsr_notes_init(struct vsr_gateway *gw);
void vsr_notes_exit(struct vsr_gateway *gw);

#endif

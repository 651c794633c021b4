/* SPDX-License-Identifier: GPL-2.0 */
/* Segments that a router makes or holds, in the name of a connection's ends. */
#ifndef _VSR_FORGE_H
#define _VSR_FORGE_H

#include "packet.h"

/* A segment with no data that counts. */
struct vsr_bare {
	u32 seq, ack;
	u16 window;
	u8 flags;
	bool probe;		/* with one byte, and the timestamp in the model's options */
};

/*
 * Both take the addresses from a forwarded @model, and send on its way or back to its sender.
 * Nothing but those, since the model may be built so that its destination ignores it.
 */
void vsr_forge_onward(const struct vsr_packet *model, const struct vsr_bare *bare);
void vsr_forge_back(const struct vsr_packet *model, const struct vsr_bare *bare);

/* Lets a copy of a forwarded packet outlive the hook. Returns false if its route has gone. */
bool vsr_forge_detach(struct sk_buff *skb);

/* Describes such a packet as the forward hook would, with a @state of its own. Under RCU. */
bool vsr_forge_revive(struct vsr_packet *pkt, struct nf_hook_state *state, struct net *net,
		      struct sk_buff *skb);

/* Does with @pkt, which no hook was given, what netfilter would do about that @verdict. */
void vsr_forge_conclude(const struct vsr_packet *pkt, unsigned int verdict);

#endif

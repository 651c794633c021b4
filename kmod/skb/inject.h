/* SPDX-License-Identifier: GPL-2.0 */
/* The way on from a hook, for packets that it has made or stolen. */
#ifndef _VSR_INJECT_H
#define _VSR_INJECT_H

#include <linux/module.h>

#include "packet.h"

/* The way on from a hook, for packets that it has made or stolen. */

/* The private pointer of our hooks, by which they are known among others. */
#define VSR_HOOK_OWNER THIS_MODULE

struct vsr_hook_chain {
	struct nf_hook_state state;
	const struct nf_hook_entries *hooks;
	unsigned int next;
};

void vsr_hook_chain_init(struct vsr_hook_chain *route, const struct nf_hook_state *state);

/* Consumes @skb. Returns 0 if it went on its way. */
static inline int vsr_hook_chain_send(struct vsr_hook_chain *route, struct sk_buff *skb)
{
	struct nf_hook_state *state = &route->state;
	int ret = route->hooks ? nf_hook_slow(skb, state, route->hooks, route->next) : 1;

	if (ret == 1)
		ret = state->okfn(state->net, state->sk, skb);
	return net_xmit_eval(ret);
}

/* Segments that a router makes or holds, in the name of a connection's ends. */

/* A segment with no data that counts. */
struct vsr_control_segment {
	u32 seq, ack;
	u16 window;
	u8 flags;
	bool probe;		/* with one byte, and the timestamp in the model's options */
};

/*
 * Both take the addresses from a forwarded @model, and send on its way or back to its sender.
 * Nothing but those, since the model may be built so that its destination ignores it.
 */
void vsr_inject_onward(const struct vsr_packet *model, const struct vsr_control_segment *control);
void vsr_inject_reply(const struct vsr_packet *model, const struct vsr_control_segment *control);

/* Lets a copy of a forwarded packet outlive the hook. Returns false if its route has gone. */
bool vsr_skb_detach(struct sk_buff *skb);

/* Describes such a packet as the forward hook would, with a @state of its own. Under RCU. */
bool vsr_packet_reattach(struct vsr_packet *pkt, struct nf_hook_state *state, struct net *net,
		      struct sk_buff *skb);

/* Does with @pkt, which no hook was given, what netfilter would do about that @verdict. */
void vsr_inject_verdict(const struct vsr_packet *pkt, unsigned int verdict);

#endif

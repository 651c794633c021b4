/* SPDX-License-Identifier: GPL-2.0 */
/* Sends packets that a netfilter hook has built or stolen. */
#ifndef _VSR_INJECT_H
#define _VSR_INJECT_H

#include <linux/module.h>

#include "packet.h"

/* The ->priv of our hooks, which identifies them in a hook chain. */
#define VSR_HOOK_OWNER THIS_MODULE

struct vsr_hook_chain {
	struct nf_hook_state state;
	const struct nf_hook_entries *hooks;
	unsigned int next;
};

void vsr_hook_chain_init(struct vsr_hook_chain *chain, const struct nf_hook_state *state);

/* Runs the remaining hooks and then okfn. Consumes @skb, and returns 0 if it was sent. */
static inline int vsr_hook_chain_send(struct vsr_hook_chain *chain, struct sk_buff *skb)
{
	struct nf_hook_state *state = &chain->state;
	int ret = chain->hooks ? nf_hook_slow(skb, state, chain->hooks, chain->next) : 1;

	if (ret == 1)
		ret = state->okfn(state->net, state->sk, skb);
	return net_xmit_eval(ret);
}

/* An ACK, RST or probe that a gateway sends on behalf of one end of a connection. */
struct vsr_control_segment {
	u32 seq, ack;
	u16 window;
	u8 flags;
	bool probe;		/* add one byte of data, and the model's TSval */
};

/*
 * Both take addresses and ports from a forwarded @model, and send to its destination or back to
 * its source. Its other fields are not copied: they may be crafted so that the segment is ignored.
 */
void vsr_inject_onward(const struct vsr_packet *model, const struct vsr_control_segment *control);
void vsr_inject_reply(const struct vsr_packet *model, const struct vsr_control_segment *control);

/* Lets a copy of a forwarded packet outlive the hook. Returns false if its route has gone. */
bool vsr_skb_detach(struct sk_buff *skb);

/* Parses a detached packet as if in the forward hook, and fills in @state. Under RCU. */
bool vsr_packet_reattach(struct vsr_packet *pkt, struct nf_hook_state *state, struct net *net,
			 struct sk_buff *skb);

/* Applies a netfilter @verdict to a packet that did not come from a hook. */
void vsr_inject_verdict(const struct vsr_packet *pkt, unsigned int verdict);

#endif

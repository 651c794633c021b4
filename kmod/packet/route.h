/* SPDX-License-Identifier: GPL-2.0 */
/* The way on from a hook, for packets that it has made or stolen. */
#ifndef _VSR_ROUTE_H
#define _VSR_ROUTE_H

#include <linux/module.h>

#include "packet.h"

/* The private pointer of our hooks, by which they are known among others. */
#define VSR_HOOK_OWNER THIS_MODULE

struct vsr_route {
	struct nf_hook_state state;
	const struct nf_hook_entries *hooks;
	unsigned int next;
};

void vsr_route_init(struct vsr_route *route, const struct nf_hook_state *state);

/* Consumes @skb. Returns 0 if it went on its way. */
static inline int vsr_route_send(struct vsr_route *route, struct sk_buff *skb)
{
	struct nf_hook_state *state = &route->state;
	int ret = route->hooks ? nf_hook_slow(skb, state, route->hooks, route->next) : 1;

	if (ret == 1)
		ret = state->okfn(state->net, state->sk, skb);
	return net_xmit_eval(ret);
}

#endif

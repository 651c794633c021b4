/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _VSR_HOOKS_H
#define _VSR_HOOKS_H

#include "net.h"
#include "packet.h"

/* Both hold @vn->lock, and may be repeated. Hooks run on until an RCU grace period ends. */
int vsr_hooks_start(struct vsr_net *vn);
void vsr_hooks_stop(struct vsr_net *vn);

/* The way on from a hook, for packets that it has made or stolen. */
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

/* Counts a drop, and returns the verdict that makes TCP try again later. */
static inline unsigned int vsr_drop_no_memory(struct vsr_net *vn)
{
	vsr_count_drop(vn, VSR_C_DROP_NO_MEMORY);
	return NF_DROP_ERR(-ENOBUFS);
}

#endif

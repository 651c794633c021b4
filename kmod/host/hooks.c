// SPDX-License-Identifier: GPL-2.0
/* Where packets enter the module. */
#include <linux/netfilter_ipv4.h>
#include <linux/netfilter_ipv6.h>
#include <net/ip6_route.h>

#include "connect.h"
#include "gro.h"
#include "hooks.h"
#include "packet/route.h"
#include "receive.h"
#include "socket/socket.h"
#include "transmit.h"

/*
 * The module sits between TCP and every other netfilter hook: first on the way
 * out and last on the way in. So it sees a socket's own addresses and sequence
 * numbers, and NAT and firewalls see what is on the wire.
 */

/* A VRF sends a packet through the hooks with its own device, then with the real one. */
static bool is_second_pass(const struct sk_buff *skb, const struct nf_hook_state *state)
{
	return netif_is_l3_slave(state->out) && !netif_is_l3_master(skb_dst(skb)->dev) &&
	       !(state->pf == NFPROTO_IPV6 && rt6_need_strict(&ipv6_hdr(skb)->daddr));
}

static unsigned int vsr_hook(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	bool inbound = state->hook == NF_INET_LOCAL_IN;
	unsigned int verdict = NF_ACCEPT;
	struct vsr_packet pkt;

	if (!inbound && (!vsr_socket_may_send_tcp(state->sk, state->net) ||
			 is_second_pass(skb, state)))
		return NF_ACCEPT;

	/* Also keeps a burst's segments together for a receiver's GRO. */
	local_bh_disable();
	switch (vsr_packet_parse(&pkt, skb, state)) {
	case VSR_PARSED_TCP:
		verdict = inbound ? vsr_receive(vsr_net(state->net), &pkt) :
				    vsr_transmit(vsr_net(state->net), &pkt);
		break;
	case VSR_PARSED_NO_MEMORY:
		verdict = vsr_drop_no_memory(vsr_net(state->net));
		break;
	case VSR_PARSED_CONSUMED:
		verdict = NF_STOLEN;
		break;
	case VSR_PARSED_FRAGMENT:
		break;
	case VSR_PARSED_OTHER:
		if (inbound)
			verdict = vsr_connect_receive_other(vsr_net(state->net), &pkt);
		break;
	}
	local_bh_enable();
	return verdict;
}

#define VSR_HOOK(family, where, when)						\
	{ .hook = vsr_hook, .priv = VSR_HOOK_OWNER, .pf = (family), .hooknum = (where),	\
	  .priority = (when) }

static const struct nf_hook_ops vsr_hooks[] = {
	VSR_HOOK(NFPROTO_IPV4, NF_INET_LOCAL_OUT, NF_IP_PRI_FIRST),
	VSR_HOOK(NFPROTO_IPV6, NF_INET_LOCAL_OUT, NF_IP6_PRI_FIRST),
	VSR_HOOK(NFPROTO_IPV4, NF_INET_LOCAL_IN, NF_IP_PRI_LAST),
	VSR_HOOK(NFPROTO_IPV6, NF_INET_LOCAL_IN, NF_IP6_PRI_LAST),
};

int vsr_hooks_start(struct vsr_net *vn)
{
	int err;

	lockdep_assert_held(&vn->lock);
	if (vn->hooked)
		return 0;
	err = nf_register_net_hooks(vn->net, vsr_hooks, ARRAY_SIZE(vsr_hooks));
	if (err)
		return err;
	atomic_inc(&vsr_gro_users);
	WRITE_ONCE(vn->hooked, true);
	return 0;
}

void vsr_hooks_stop(struct vsr_net *vn)
{
	lockdep_assert_held(&vn->lock);
	if (!vn->hooked)
		return;
	nf_unregister_net_hooks(vn->net, vsr_hooks, ARRAY_SIZE(vsr_hooks));
	atomic_dec(&vsr_gro_users);
	WRITE_ONCE(vn->hooked, false);
}

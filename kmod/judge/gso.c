// SPDX-License-Identifier: GPL-2.0
/* Tags a deferred burst as GSO cuts it. */
#include <net/protocol.h>

#include "gso.h"
#include "platform/symbol.h"
#include "state/tickets.h"

/* TCP's entries and not IP's, since IP-in-IP and ESP come to these alone. */
struct wrapper {
	const struct net_offload __rcu **slot;
	const struct net_offload *original;
	struct net_offload ours;
};

static struct wrapper wrapper4 __read_mostly = { .slot = &inet_offloads[IPPROTO_TCP] };
static struct wrapper wrapper6 __read_mostly = { .slot = &inet6_offloads[IPPROTO_TCP] };

static struct sk_buff *segment(struct sk_buff *skb, netdev_features_t features, vsr_gso_t original)
{
	struct sk_buff *segments;
	struct vsr_grant grant;
	bool granted;

	if (!vsr_is_deferred(skb))
		return original(skb, features);
	if (!pskb_may_pull(skb, sizeof(struct tcphdr)) || tcp_hdrlen(skb) < sizeof(struct tcphdr) ||
	    !pskb_may_pull(skb, tcp_hdrlen(skb)))
		return ERR_PTR(-EINVAL);

	/* If the session has ended or a firewall has stripped the option, the peer falls back. */
	local_bh_disable();
	granted = vsr_ticket_redeem(tcp_hdr(skb), skb->len - tcp_hdrlen(skb), &grant);
	segments = vsr_deferred_cut(skb, features, original, granted ? &grant : NULL);
	local_bh_enable();
	return segments;
}

static struct sk_buff *segment4(struct sk_buff *skb, netdev_features_t features)
{
	return segment(skb, features, wrapper4.original->callbacks.gso_segment);
}

static struct sk_buff *segment6(struct sk_buff *skb, netdev_features_t features)
{
	return segment(skb, features, wrapper6.original->callbacks.gso_segment);
}

/* inet_del_offload() and inet_add_offload() would leave a gap in which GSO drops packets. */
static void replace(struct wrapper *wrapper, const struct net_offload *from,
		    const struct net_offload *to)
{
	cmpxchg((const struct net_offload __force **)wrapper->slot, from, to);
}

static void wrap(struct wrapper *wrapper, vsr_gso_t ours)
{
	const struct net_offload *found = rcu_dereference(*wrapper->slot);

	if (!found || !vsr_is_built_in(found->callbacks.gso_segment))
		return;
	wrapper->original = found;
	wrapper->ours = *found;
	wrapper->ours.callbacks.gso_segment = ours;
	replace(wrapper, found, &wrapper->ours);
}

void vsr_gso_init(void)
{
	rcu_read_lock();
	wrap(&wrapper4, segment4);
	wrap(&wrapper6, segment6);
	rcu_read_unlock();
}

void vsr_gso_exit(void)
{
	replace(&wrapper4, &wrapper4.ours, wrapper4.original);
	replace(&wrapper6, &wrapper6.ours, wrapper6.original);
	synchronize_net();
}

/* Both, since BPF can turn a burst of one family into the other. */
bool vsr_gso_is_wrapped(void)
{
	return rcu_access_pointer(*wrapper4.slot) == &wrapper4.ours &&
	       rcu_access_pointer(*wrapper6.slot) == &wrapper6.ours;
}

// SPDX-License-Identifier: GPL-2.0
/* Builds a gateway's control segments, and passes packets to the netfilter hooks after ours. */
#include <linux/netfilter_ipv4.h>
#include <linux/netfilter_ipv6.h>
#include <net/ip.h>

#include "compat.h"
#include "inject.h"

void vsr_hook_chain_init(struct vsr_hook_chain *chain, const struct nf_hook_state *state)
{
	const struct netns_nf *nf = &state->net->nf;
	unsigned int i, count;

	chain->state = *state;
	chain->hooks = state->pf == NFPROTO_IPV4 ? rcu_dereference(nf->hooks_ipv4[state->hook]) :
						   rcu_dereference(nf->hooks_ipv6[state->hook]);
	count = chain->hooks ? chain->hooks->num_hook_entries : 0;

	/* If our hook was just unregistered: it was first in LOCAL_OUT, and late elsewhere. */
	chain->next = state->hook == NF_INET_LOCAL_OUT ? 0 : count;
	for (i = 0; i < count; i++)
		if (READ_ONCE(chain->hooks->hooks[i].priv) == VSR_HOOK_OWNER)
			chain->next = i + 1;
	if (chain->next == count)
		chain->hooks = NULL;
}

static void put_ipv4(struct sk_buff *skb, const struct iphdr *model, unsigned int len, bool back)
{
	struct iphdr *ip = skb_put_zero(skb, sizeof(*ip));

	ip->version = 4;
	ip->ihl = sizeof(*ip) / 4;
	ip->tot_len = htons(sizeof(*ip) + len);
	ip->frag_off = htons(IP_DF);
	ip->ttl = IPDEFTTL;
	ip->protocol = IPPROTO_TCP;
	ip->saddr = back ? model->daddr : model->saddr;
	ip->daddr = back ? model->saddr : model->daddr;
	ip_send_check(ip);
}

static void put_ipv6(struct sk_buff *skb, const struct ipv6hdr *model, unsigned int len, bool back)
{
	struct ipv6hdr *ip = skb_put_zero(skb, sizeof(*ip));

	/* Load balancers hash the flow label. */
	ip6_flow_hdr(ip, 0, back ? 0 : ip6_flowlabel(model));
	ip->payload_len = htons(len);
	ip->nexthdr = NEXTHDR_TCP;
	ip->hop_limit = IPV6_DEFAULT_HOPLIMIT;
	ip->saddr = back ? model->daddr : model->saddr;
	ip->daddr = back ? model->saddr : model->daddr;
}

static bool build(struct vsr_packet *pkt, const struct vsr_packet *model,
		  const struct vsr_control_segment *control, bool back)
{
	const struct tcphdr *ports = vsr_tcp_header(model);
	struct vsr_options opts = {};
	struct sk_buff *skb;
	struct tcphdr *th;
	unsigned int len;

	if (control->probe && model->opts.has_timestamp) {
		opts.has_timestamp = true;
		opts.tsval = model->opts.tsval;
	}
	len = sizeof(*th) + vsr_options_len(&opts) + control->probe;
	skb = alloc_skb(MAX_TCP_HEADER, GFP_ATOMIC | __GFP_NOWARN);
	if (!skb)
		return false;
	skb_reserve(skb, LL_MAX_HEADER);
	skb_reset_network_header(skb);
	skb->protocol = model->skb->protocol;
	skb_dst_copy(skb, model->skb);
	if (vsr_packet_is_ipv4(model))
		put_ipv4(skb, ip_hdr(model->skb), len, back);
	else
		put_ipv6(skb, ipv6_hdr(model->skb), len, back);

	skb_set_transport_header(skb, skb->len);
	th = skb_put_zero(skb, len);
	th->source = back ? ports->dest : ports->source;
	th->dest = back ? ports->source : ports->dest;
	th->seq = htonl(control->seq);
	th->ack_seq = htonl(control->ack);
	th->doff = len / 4;
	tcp_flag_byte(th) = control->flags;
	th->window = htons(control->window);
	vsr_options_write(&opts, (u8 *)(th + 1));
	vsr_packet_of_piece(pkt, skb, model);
	vsr_packet_restart_checksum(pkt);
	return true;
}

void vsr_inject_onward(const struct vsr_packet *model, const struct vsr_control_segment *control)
{
	struct vsr_packet pkt;

	if (!build(&pkt, model, control, false))
		return;
	pkt.skb->dev = model->skb->dev;
	pkt.skb->mark = model->skb->mark;
	nf_copy(pkt.skb, model->skb);
	vsr_inject_verdict(&pkt, NF_ACCEPT);
}

/* Sent as nf_reject sends an RST, so that NAT translates it like a reply. */
void vsr_inject_reply(const struct vsr_packet *model, const struct vsr_control_segment *control)
{
	struct net *net = model->state->net;
	bool ipv4 = vsr_packet_is_ipv4(model);
	struct vsr_packet pkt;
	struct sk_buff *skb;

	if (!build(&pkt, model, control, true))
		return;
	skb = pkt.skb;
	skb->mark = ipv4 ? IP4_REPLY_MARK(net, model->skb->mark) :
			   IP6_REPLY_MARK(net, model->skb->mark);
	if (ipv4 ? ip_route_me_harder(net, NULL, skb, RTN_UNSPEC) :
		   ip6_route_me_harder(net, NULL, skb)) {
		kfree_skb(skb);
		return;
	}
	nf_ct_attach(skb, model->skb);
	if (control->flags & TCPHDR_RST)
		vsr_conntrack_close(model->skb);
	if (ipv4)
		ip_local_out(net, NULL, skb);
	else
		ip6_local_out(net, NULL, skb);
}

bool vsr_skb_detach(struct sk_buff *skb)
{
	/* These point to devices without holding a reference. */
	skb->dev = NULL;
	skb_ext_reset(skb);
	skb_clear_tstamp(skb);
	return skb_dst_force(skb);
}

bool vsr_packet_reattach(struct vsr_packet *pkt, struct nf_hook_state *state, struct net *net,
			 struct sk_buff *skb)
{
	/* Not the header's version, which a firewall can rewrite. */
	u8 family = skb_dst(skb)->ops->family == AF_INET ? NFPROTO_IPV4 : NFPROTO_IPV6;

	skb->dev = READ_ONCE(skb_dst(skb)->dev);
	nf_hook_state_init(state, NF_INET_FORWARD, family, skb->dev, skb->dev, NULL, net,
			   dst_output);
	return vsr_packet_parse(pkt, skb, state) == VSR_PARSED_TCP;
}

void vsr_inject_verdict(const struct vsr_packet *pkt, unsigned int verdict)
{
	struct vsr_hook_chain chain;

	if (verdict == NF_ACCEPT) {
		vsr_hook_chain_init(&chain, pkt->state);
		vsr_hook_chain_send(&chain, pkt->skb);
	} else if (verdict != NF_STOLEN) {
		kfree_skb(pkt->skb);
	}
}

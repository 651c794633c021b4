// SPDX-License-Identifier: GPL-2.0
/* Repeats an unanswered SYN, first with its offer and then without. */
#include <net/ip.h>
#include <net/ipv6.h>

#include "judge/plan.h"
#include "packet/forge.h"
#include "socket/binding.h"
#include "socket/jobs.h"
#include "state/destinations.h"
#include "syn_retry.h"

/*
 * TCP is not asked to retransmit, because on a path that is merely long it would give up ECN
 * and its first round-trip sample. The plain SYN has a timestamp of its own, so that the
 * echo shows which SYN was answered. TCP accepts an echo of any time since its first SYN.
 */
#define PLAIN_TSVAL_STEP 1

/* Owned by the socket, so that firewalls and routing treat it like the first. */
static void send_copy(struct sock *sk, struct sk_buff *syn, enum vsr_form form)
{
	struct sk_buff *skb = pskb_copy(syn, GFP_ATOMIC | __GFP_NOWARN);
	struct net *net = sock_net(sk);
	struct nf_hook_state state;
	struct vsr_packet pkt;

	if (!skb || !vsr_forge_revive(&pkt, &state, net, skb))
		goto drop;
	vsr_packet_read_options(&pkt);
	pkt.opts.tsval += PLAIN_TSVAL_STEP;
	if (form ? vsr_packet_append_hello(&pkt) : vsr_packet_rewrite(&pkt, pkt.ack, &pkt.opts))
		goto drop;
	skb_set_owner_w(skb, sk);
	if (vsr_packet_is_ipv4(&pkt))
		ip_local_out(net, sk, skb);
	else
		ip6_local_out(net, sk, skb);
	return;
drop:
	kfree_skb(skb);
}

/* Returns the socket's flow if it still waits for an answer to that @syn, and notes the retry. */
static struct vsr_flow *begin_retry(struct sock *sk, struct sk_buff *syn)
{
	struct vsr_flow *flow = vsr_flow_find(vsr_net(sock_net(sk)), sk);
	struct vsr_session *session;
	bool waiting;

	if (!flow || sk->sk_state != TCP_SYN_SENT || tcp_sk(sk)->total_retrans)
		return NULL;
	spin_lock(&flow->lock);
	session = flow->connecting ? flow->session : NULL;
	waiting = session && session->sender.isn == ntohl(tcp_hdr(syn)->seq) &&
		  !session->offer.acked && !session->offer.refused;
	if (waiting) {
		session->offer.raced = true;
		session->offer.plain_tsval += PLAIN_TSVAL_STEP;
	}
	spin_unlock(&flow->lock);
	return waiting ? flow : NULL;
}

static void send_copies(struct sock *sk, struct sk_buff *syn, struct vsr_flow *flow)
{
	/* A server in mode require resets a legacy client, so chance loss must not make one. */
	bool insist = vsr_destination_is_promising(flow->vn, &flow->tuple,
						   flow->mode == VSR_MODE_REQUIRE);
	unsigned int offers = insist ? VSR_COPIES_WITH_OPTION : 1;

	spin_lock(&flow->lock);
	if (flow->session)
		flow->session->offer.unanswered += offers + insist;
	spin_unlock(&flow->lock);
	while (offers--)
		send_copy(sk, syn, VSR_FORM_HELLO);
	send_copy(sk, syn, VSR_FORM_NONE);
	/* The server answers according to the latest SYN, if it has to repeat its SYN-ACK. */
	if (insist)
		send_copy(sk, syn, VSR_FORM_HELLO);
}

static void retry(struct sock *sk, u64 data)
{
	struct sk_buff *syn = (struct sk_buff *)(uintptr_t)data;
	bool slow = lock_sock_fast(sk);
	struct vsr_flow *flow;

	rcu_read_lock();
	local_bh_disable();
	flow = begin_retry(sk, syn);
	if (flow)
		send_copies(sk, syn, flow);
	local_bh_enable();
	rcu_read_unlock();
	unlock_sock_fast(sk, slow);
	consume_skb(syn);
}

void vsr_syn_retry_arm(struct sock *sk, const struct vsr_packet *syn)
{
	struct sk_buff *copy = pskb_copy(syn->skb, GFP_ATOMIC | __GFP_NOWARN);

	if (!copy || !vsr_forge_detach(copy) ||
	    !vsr_socket_defer_for(sk, retry, (uintptr_t)copy, VSR_SYN_RETRY_MS * USEC_PER_MSEC))
		kfree_skb(copy);
}

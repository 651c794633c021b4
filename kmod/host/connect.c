// SPDX-License-Identifier: GPL-2.0
/* The client's side of the handshake, and its way round firewalls that block the option. */
#include <net/ip.h>
#include <net/ipv6.h>

#include "compat.h"
#include "core/paths.h"
#include "host.h"
#include "skb/inject.h"
#include "socket.h"

/*
 * An unanswered SYN is repeated early, first with the option and then without.
 *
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

	if (!skb || !vsr_packet_reattach(&pkt, &state, net, skb))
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
	/* A server in mode require resets a legacy client, so random loss must not make one. */
	bool promising = vsr_destination_is_promising(flow->vn, &flow->tuple,
						      flow->mode == VSR_MODE_REQUIRE);
	unsigned int offers = promising ? VSR_COPIES_WITH_OPTION : 1;

	spin_lock(&flow->lock);
	if (flow->session)
		flow->session->offer.unanswered += offers + promising;
	spin_unlock(&flow->lock);
	while (offers--)
		send_copy(sk, syn, VSR_FORM_HELLO);
	send_copy(sk, syn, VSR_FORM_NONE);
	/* The server answers according to the latest SYN, if it has to repeat its SYN-ACK. */
	if (promising)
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

/* Keeps the first @syn, still plain, for an early retry. Without memory, the RTO serves. */
static void arm_retry(struct sock *sk, const struct vsr_packet *syn)
{
	struct sk_buff *copy = pskb_copy(syn->skb, GFP_ATOMIC | __GFP_NOWARN);

	if (!copy || !vsr_skb_detach(copy) ||
	    !vsr_socket_defer_for(sk, retry, (uintptr_t)copy, VSR_SYN_RETRY_MS * USEC_PER_MSEC))
		kfree_skb(copy);
}

/* Whether @syn comes from send_copy(). TCP's own packets have other destructors. */
static bool is_retry(const struct vsr_packet *syn)
{
	return syn->skb->destructor == sock_wfree;
}

static bool must_verify(const struct vsr_flow *flow)
{
	return vsr_must_verify(flow->vn, &flow->overrides);
}

static unsigned int send_first_syn(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk)
{
	struct vsr_tuple tuple;
	struct vsr_flow *flow;

	vsr_socket_tuple(sk, &tuple);
	if (vsr_packet_is_loopback(pkt, &tuple))
		return NF_ACCEPT;

	flow = vsr_flow_alloc(vn, &tuple);
	if (!flow)
		return vsr_drop_no_memory(vn);
	flow->connecting = true;
	vsr_flow_bind(flow, sk);
	if (vsr_should_offer(vn, &tuple, &flow->overrides, pkt)) {
		if (vsr_session_start(flow, pkt->seq, NULL))
			goto no_memory;
		if (!must_verify(flow) && vsr_destination_needs_retry(vn, &tuple))
			arm_retry(sk, pkt);
		if (vsr_packet_append_hello(pkt))
			goto no_memory;
		flow->session->offer.unanswered = 1;
		flow->session->offer.plain_tsval = pkt->opts.tsval;
	}
	if (vsr_flow_insert(flow))
		goto no_memory;
	return NF_ACCEPT;

no_memory:
	vsr_flow_free(flow);
	return vsr_drop_no_memory(vn);
}

static bool is_last_syn(const struct sock *sk)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);
	int usual = READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_syn_retries);

	return icsk->icsk_retransmits >=
	       (icsk->icsk_syn_retries ?: usual) + vsr_extra_syn_retries(sock_net(sk));
}

/* Suricata ignores a SYN that follows a reset, and then drops a SYN-ACK with a later echo. */
static int repeat_timestamp(struct vsr_packet *syn, const struct vsr_offer *offer)
{
	if (!syn->opts.has_timestamp)
		return 0;
	syn->opts.tsval = offer->plain_tsval;
	return vsr_packet_rewrite(syn, syn->ack, &syn->opts);
}

unsigned int vsr_connect_send_syn(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk)
{
	struct vsr_flow *flow = vsr_flow_find(vn, sk);
	int err = 0;

	vsr_packet_read_options(pkt);
	/* A SYN that has waited in a queue may come after its connection has moved on. */
	if (pkt->opts.form || is_retry(pkt) || READ_ONCE(sk->sk_state) != TCP_SYN_SENT)
		return NF_ACCEPT;
	if (!flow || !tcp_sk(sk)->total_retrans) {
		if (flow)
			vsr_flow_unbind(flow);
		return send_first_syn(vn, pkt, sk);
	}

	spin_lock(&flow->lock);
	if (flow->connecting && flow->session) {
		struct vsr_offer *offer = &flow->session->offer;

		if (vsr_should_offer_again(vn, &flow->tuple, &flow->overrides, pkt, offer,
					   is_last_syn(sk))) {
			offer->unanswered++;
			err = vsr_packet_append_hello(pkt);
		} else if (offer->refused && tcp_sk(sk)->total_retrans == 1) {
			err = repeat_timestamp(pkt, offer);
		}
	}
	spin_unlock(&flow->lock);
	return err ? vsr_drop_no_memory(vn) : NF_ACCEPT;
}

unsigned int vsr_connect_receive_synack(struct vsr_flow *flow, struct vsr_packet *pkt,
					struct sock *sk)
{
	struct vsr_session *session = flow->session;
	struct vsr_offer *offer;

	lockdep_assert_held(&flow->lock);
	if (!session || READ_ONCE(sk->sk_state) != TCP_SYN_SENT ||
	    pkt->ack != vsr_seq(session->sender.isn, 0) || !vsr_packet_checksum_ok(pkt))
		return NF_ACCEPT;
	vsr_packet_read_options(pkt);
	offer = &session->offer;

	/* The plain SYN may only have been the first after an outage. */
	if (!vsr_has_hello(pkt) && offer->withdrawn && offer->may_retry && !offer->retried &&
	    !is_last_syn(sk)) {
		offer->retried = true;
		offer->due = true;
		vsr_socket_defer(sk, vsr_job_repeat_syn, 0);
		return NF_DROP;
	}
	offer->acked = true;
	offer->answered = vsr_has_hello(pkt);
	/* Without timestamps, a long path cannot be told from a firewall. */
	offer->withdrawn |= offer->raced &&
			    (!pkt->opts.has_timestamp || pkt->opts.tsecr == offer->plain_tsval);
	session->last_heard = jiffies;
	vsr_session_set_peer_isn(session, pkt->seq);
	return NF_ACCEPT;
}

/* The first segment after the SYN shows which SYN-ACK TCP accepted, if any. */
void vsr_connect_send_ack(struct vsr_flow *flow, const struct vsr_packet *pkt,
			  const struct sock *sk)
{
	const struct vsr_session *session = flow->session;
	const struct tcp_sock *tp = tcp_sk(sk);

	lockdep_assert_held(&flow->lock);
	if (session) {
		bool seen = session->offer.acked && !(pkt->flags & TCPHDR_SYN) &&
			    pkt->ack == session->receiver.last_ack;

		if (seen)
			vsr_offer_learn(flow->vn, &flow->tuple, &session->offer);
		if (!seen || !session->offer.answered)
			vsr_session_end(flow);
	}
	flow->connecting = false;
	vsr_cap_init(&flow->cap, tp->total_retrans ? 0 : tcp_min_rtt(tp));
	vsr_count(flow->vn, flow->session ? VSR_C_CONNS_VERIFIED : VSR_C_CONNS_LEGACY);
}

/*
 * An RST or ICMP error does not say which SYN it refuses. So one is hidden from TCP for each
 * offer sent, and after each a plain SYN finds out whether the port is closed.
 */
unsigned int vsr_connect_refused(struct vsr_net *vn, struct sock *sk, u32 isn)
{
	struct vsr_flow *flow = vsr_flow_find(vn, sk);
	unsigned int verdict = NF_ACCEPT;
	struct vsr_session *session;

	if (!flow)
		return NF_ACCEPT;
	spin_lock(&flow->lock);
	session = flow->connecting ? flow->session : NULL;
	if (session && session->offer.unanswered && session->sender.isn == isn &&
	    !must_verify(flow) && !is_last_syn(sk)) {
		vsr_socket_defer(sk, vsr_job_repeat_syn, 0);
		session->offer.unanswered--;
		session->offer.refused = true;
		session->offer.may_retry = false;
		verdict = NF_DROP;
	}
	spin_unlock(&flow->lock);
	return verdict;
}

unsigned int vsr_connect_receive_other(struct vsr_net *vn, const struct vsr_packet *pkt)
{
	unsigned int verdict = NF_ACCEPT;
	struct vsr_icmp error;
	struct sock *sk;
	int dif, sdif;

	if (!vsr_icmp_read(pkt, &error) || error.too_big)
		return NF_ACCEPT;
	vsr_packet_interfaces(pkt, &dif, &sdif);
	sk = vsr_socket_lookup(vn->net, &error.tuple, dif, sdif);
	if (!sk)
		return NF_ACCEPT;
	if (READ_ONCE(sk->sk_state) == TCP_SYN_SENT)
		verdict = vsr_connect_refused(vn, sk, error.seq);
	sock_gen_put(sk);
	return verdict;
}

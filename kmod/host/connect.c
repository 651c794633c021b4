// SPDX-License-Identifier: GPL-2.0
/* The client's side of the handshake, and its way round firewalls that dislike the option. */
#include "compat.h"
#include "connect.h"
#include "judge/hello.h"
#include "packet/icmp.h"
#include "socket/binding.h"
#include "socket/jobs.h"
#include "socket/lookup.h"
#include "state/destinations.h"
#include "syn_retry.h"

/* Such a connection is reset here if it is legacy, so there is no use in withdrawing. */
static bool must_verify(const struct vsr_flow *flow)
{
	return flow->overrides.has_mode && flow->mode == VSR_MODE_REQUIRE;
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
	if (vsr_should_offer(vn, &tuple, &flow->overrides, must_verify(flow), pkt)) {
		if (vsr_session_start(flow, pkt->seq))
			goto no_memory;
		if (!must_verify(flow) && vsr_destination_needs_retry(vn, &tuple))
			vsr_syn_retry_arm(sk, pkt);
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

static bool should_offer_again(struct vsr_flow *flow, const struct sock *sk)
{
	struct vsr_offer *offer = &flow->session->offer;

	if (offer->due || must_verify(flow))
		return true;
	return vsr_offer_persists(flow->vn, &flow->tuple, offer, flow->mode) && !is_last_syn(sk);
}

/* Suricata ignores a SYN that follows a reset, and then drops a SYN-ACK with a later echo. */
static int repeat_timestamp(struct vsr_packet *syn, const struct vsr_offer *offer)
{
	syn->opts.tsval = offer->plain_tsval;
	return vsr_packet_rewrite(syn, syn->ack, &syn->opts);
}

unsigned int vsr_connect_send_syn(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk)
{
	struct vsr_flow *flow = vsr_flow_find(vn, sk);
	int err = 0;

	vsr_packet_read_options(pkt);
	/* A SYN that has waited in a queue may come after its connection has moved on. */
	if (pkt->opts.form || vsr_syn_is_retry(pkt) || READ_ONCE(sk->sk_state) != TCP_SYN_SENT)
		return NF_ACCEPT;
	if (!flow || !tcp_sk(sk)->total_retrans) {
		if (flow)
			vsr_flow_unbind(flow);
		return send_first_syn(vn, pkt, sk);
	}

	spin_lock(&flow->lock);
	if (flow->connecting && flow->session) {
		struct vsr_offer *offer = &flow->session->offer;
		bool out = vsr_may_negotiate(vn, &flow->overrides, pkt) &&
			   should_offer_again(flow, sk);

		offer->unanswered += out;
		offer->withdrawn |= !out;
		offer->due = false;
		if (out)
			err = vsr_packet_append_hello(pkt);
		else if (offer->refused && pkt->opts.has_timestamp && tcp_sk(sk)->total_retrans == 1)
			err = repeat_timestamp(pkt, offer);
	}
	spin_unlock(&flow->lock);
	return err ? vsr_drop_no_memory(vn) : NF_ACCEPT;
}

unsigned int vsr_connect_receive_synack(struct vsr_flow *flow, struct vsr_packet *pkt,
					struct sock *sk)
{
	struct vsr_session *session = flow->session;
	struct vsr_offer *offer;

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
	vsr_receiver_init(&session->receiver, pkt->seq);
	return NF_ACCEPT;
}

/* The first segment after the SYN shows which SYN-ACK TCP accepted, if any. */
void vsr_connect_send_ack(struct vsr_flow *flow, const struct vsr_packet *pkt,
			  const struct sock *sk)
{
	const struct vsr_session *session = flow->session;
	const struct tcp_sock *tp = tcp_sk(sk);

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
 * A refusal does not say which SYN it is for. So as many are kept from TCP as there were
 * offers, and after each a plain SYN asks whether the port is closed.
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

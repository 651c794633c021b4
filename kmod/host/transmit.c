// SPDX-License-Identifier: GPL-2.0
/* Finds an outbound segment's flow, and decides what the segment needs. */
#include "accept.h"
#include "compat.h"
#include "connect.h"
#include "judge/dispatch.h"
#include "judge/verdict.h"
#include "policy.h"
#include "probe.h"
#include "socket/binding.h"
#include "socket/cap.h"
#include "socket/guard.h"
#include "socket/lookup.h"
#include "socket/room.h"
#include "state/impact.h"
#include "transmit.h"

static void charge(struct vsr_flow *flow, struct sock *sk, u32 window, unsigned int len)
{
	u32 delay_ms;

	vsr_cap_charge(&flow->cap, sk, len);
	/* A liar is counted as a reset, and what it draws after that is no honest peer's loss. */
	if (flow->mode != VSR_MODE_MONITOR || !window || flow->sentence)
		return;
	delay_ms = vsr_cap_charge_shadow(&flow->cap, sk, window, len);
	if (delay_ms)
		vsr_impact_delay(flow, delay_ms);
}

/*
 * TCP may have every byte while the ledger lacks an edge. A socket that closes last is gone once
 * its FIN is acknowledged, and would answer with an RST the repeats that bring that edge.
 */
static bool closes_too_soon(struct vsr_flow *flow, const struct sock *sk,
			    const struct vsr_packet *pkt)
{
	return pkt->flags & TCPHDR_FIN && sk->sk_state == TCP_LAST_ACK && flow->session &&
	       !flow->doomed && !vsr_receiver_can_prove(&flow->session->receiver, pkt->ack);
}

/*
 * As TCP would send it. Accurate ECN answers each change of the codepoint with an ACK, and
 * DCTCP's switches drop what is not ECT.
 */
static u8 ecn_of_ack(const struct sock *sk)
{
	if (vsr_tcp_has_accurate_ecn(sk) || vsr_socket_counts_marks(sk))
		return inet_sk(sk)->tos & INET_ECN_MASK;
	return INET_ECN_NOT_ECT;
}

/* Whether TCP sends @pkt for at least the third time, with no answer so far. */
static bool is_stuck(const struct sock *sk, const struct vsr_packet *pkt)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);
	u32 una = READ_ONCE(tcp_sk(sk)->snd_una);

	if (vsr_packet_end(pkt) != pkt->seq)
		return READ_ONCE(icsk->icsk_retransmits) >= 2 && pkt->seq == una;
	/* A probe of the window, or a keepalive. */
	return pkt->seq == una - 1 && READ_ONCE(icsk->icsk_probes_out) >= 2;
}

/* Holds the flow's lock, and the socket's if @pkt says so. */
static void make_plan(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt,
		      struct vsr_plan *plan)
{
	/* TCP's own count has moved on, if the packet comes late. */
	u32 sent = pkt->locked || !flow->testing ? READ_ONCE(tcp_sk(sk)->snd_nxt) :
						   flow->audit.sent_end;
	bool again = pkt->len && before(pkt->seq, sent);
	u32 window;

	flow->active = true;
	pkt->accurate_ecn = vsr_tcp_has_accurate_ecn(sk);
	if (flow->connecting)
		vsr_connect_send_ack(flow, pkt, sk);
	if (flow->session) {
		vsr_packet_read_options(pkt);
		/* Stacked devices can send a segment through the hook again. */
		if (pkt->opts.form || vsr_is_deferred(pkt->skb))
			return;
		if (!vsr_can_carry_option(pkt))
			vsr_fall_back(flow, VSR_CAUSE_UNSUPPORTED);
	}

	window = vsr_policy_apply(flow, sk, pkt->locked);
	if (closes_too_soon(flow, sk, pkt)) {
		plan->action = VSR_PLAN_LATER;
		return;
	}
	if (!flow->doomed && flow->testing && vsr_probe_transmit(flow, sk, pkt, &plan->order)) {
		plan->action = VSR_PLAN_NO_MEMORY;
		return;
	}
	if (flow->doomed) {
		vsr_policy_answer(flow, sk);
		plan->action = VSR_PLAN_DROP;
		return;
	}
	if (plan->order.action == VSR_STALL) {
		plan->action = VSR_PLAN_LATER;
		return;
	}
	if (plan->order.action != VSR_SEND)
		plan->action = VSR_PLAN_AUDIT;

	if (pkt->len)
		charge(flow, sk, window, pkt->len);
	if (flow->guarding && again)
		vsr_undo_watch(flow, sk);
	if (!flow->session)
		return;
	vsr_plan_proof(flow, pkt, plan);
	if (unlikely(is_stuck(sk, pkt)))
		vsr_plan_plain_copy(flow->session, pkt, plan);
	if (!pkt->len) {
		vsr_plan_aim(flow->session, pkt, READ_ONCE(tcp_sk(sk)->snd_una), plan);
		return;
	}
	vsr_room_limits(sk, vsr_tuple_is_ipv4(&flow->tuple), &plan->limits);
	plan->ack_ecn = ecn_of_ack(sk);
	vsr_plan_tags(flow, pkt, again, plan);
}

/* A control socket sends the ACKs of time-wait sockets and of request sockets. */
static void plan_without_socket(struct vsr_net *vn, struct vsr_packet *pkt, struct vsr_plan *plan)
{
	struct vsr_flow *flow = NULL;
	struct vsr_tuple tuple;
	struct sock *sk;

	vsr_packet_tuple(pkt, &tuple);
	sk = vsr_socket_lookup(vn->net, &tuple, pkt->state->out->ifindex, 0);
	if (!sk)
		return;
	if (sk->sk_state == TCP_TIME_WAIT)
		flow = vsr_flow_find(vn, sk);
	else if (sk->sk_state == TCP_NEW_SYN_RECV)
		vsr_accept_send_ack(vn, pkt);
	sock_gen_put(sk);
	if (!flow)
		return;

	vsr_packet_read_options(pkt);
	spin_lock(&flow->lock);
	if (flow->session && !pkt->opts.form && vsr_can_carry_option(pkt))
		vsr_plan_proof(flow, pkt, plan);
	spin_unlock(&flow->lock);
}

/*
 * However a socket came to be without a flow, it is adopted before it sends. Fast Open's
 * waits for the peer's first ACK, which shows the round trip.
 */
static bool needs_flow(const struct vsr_packet *pkt, const struct sock *sk)
{
	struct vsr_tuple tuple;

	if (pkt->state->out->flags & IFF_LOOPBACK || rcu_access_pointer(tcp_sk(sk)->fastopen_rsk))
		return false;
	vsr_socket_tuple(sk, &tuple);
	return !vsr_packet_is_loopback(pkt, &tuple);
}

/*
 * Whether TCP is sending @skb just now, and so holds the lock of @sk. The lock cannot tell, as
 * another CPU may hold it. The packet may come from a queue ahead of this hook, or for the
 * second time: from a later queue once the hooks have changed, or from a stacked device.
 *
 * But TCP gives its packets a route without a reference, which is valid only within its RCU
 * section. Whatever keeps a packet for later must take a reference, or drop the route.
 */
static bool comes_from_tcp(const struct sk_buff *skb, const struct sock *sk)
{
	return skb_dst_is_noref(skb) && skb->sk == sk;
}

unsigned int vsr_transmit(struct vsr_net *vn, struct vsr_packet *pkt)
{
	u8 kind = pkt->flags & (TCPHDR_SYN | TCPHDR_ACK);
	struct sock *sk = pkt->state->sk;
	struct vsr_flow *flow;
	struct vsr_plan plan;

	if (pkt->flags & TCPHDR_RST)
		return NF_ACCEPT;
	vsr_plan_init(&plan);
	/* A control socket's answer may name the socket that it speaks for, without its lock. */
	if (!vsr_socket_is_connection(sk) || pkt->skb->destructor == sock_edemux) {
		if (kind == (TCPHDR_SYN | TCPHDR_ACK))
			vsr_accept_send_synack(vn, pkt);
		else if (sk && kind == TCPHDR_ACK && !pkt->len)
			plan_without_socket(vn, pkt, &plan);
		return vsr_dispatch(vn, pkt, &plan);
	}
	/*
	 * A tunnel's packet keeps the socket of the one inside, and a firewall can call it TCP.
	 * One can also change the IP header's length, so that what was parsed is not TCP's header.
	 */
	if (unlikely(pkt->skb->encapsulation || pkt->tcp_offset != skb_transport_offset(pkt->skb)))
		return NF_ACCEPT;
	pkt->locked = comes_from_tcp(pkt->skb, sk);
	if (kind == TCPHDR_SYN)
		return vsr_connect_send_syn(vn, pkt, sk);

	flow = vsr_accept_find_flow(vn, sk);
	if (!flow) {
		if (kind != TCPHDR_ACK || !needs_flow(pkt, sk))
			return NF_ACCEPT;
		flow = vsr_flow_adopt(vn, sk, tcp_min_rtt(tcp_sk(sk)));
		if (!flow)
			return vsr_drop_no_memory(vn);
	}
	if (unlikely(!pkt->locked) && kind == TCPHDR_ACK)
		vsr_count(vn, VSR_C_SENT_UNLOCKED);
	spin_lock(&flow->lock);
	/* A SYN-ACK here is a simultaneous open, or Fast Open's, sent without the lock. */
	if (kind == TCPHDR_ACK)
		make_plan(flow, sk, pkt, &plan);
	else if (flow->connecting)
		vsr_connect_send_ack(flow, pkt, sk);
	spin_unlock(&flow->lock);
	return vsr_dispatch(vn, pkt, &plan);
}

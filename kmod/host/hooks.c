// SPDX-License-Identifier: GPL-2.0
/* Finds an inbound segment's flow, and has it judged before TCP sees it. */
#include <linux/netfilter_ipv4.h>
#include <linux/netfilter_ipv6.h>
#include <net/ip6_route.h>

#include "compat.h"
#include "core/datapath.h"
#include "core/paths.h"
#include "core/peers.h"
#include "core/policy.h"
#include "host.h"
#include "skb/inject.h"
#include "socket.h"

/* Holds the flow's lock. Returns a cause to drop the segment, or 0. */
static enum vsr_counter judge(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt)
{
	bool guard = sk_fullsock(sk) && flow->guarding && !flow->renumbered;
	enum vsr_counter drop = 0;
	struct vsr_window window;

	if (flow->reset_pending)
		return VSR_C_DROP_RESET;
	if (!flow->session && !flow->testing && !guard)
		return 0;

	vsr_packet_read_options(pkt);
	if (unlikely(vsr_packet_is_renumbered(pkt))) {
		flow->renumbered = true;
		/* A NAT helper on this host has changed the length of the data. */
		if (flow->session)
			vsr_fall_back(flow, VSR_CAUSE_ALTERED);
	}
	if (flow->session) {
		vsr_socket_window(sk, &pkt->opts, &window);
		drop = vsr_verify(flow, pkt, &window);
	}
	if (drop || !(pkt->flags & TCPHDR_ACK))
		return drop;

	if (flow->testing)
		drop = vsr_probe_receive(flow, sk, pkt);
	if (drop || !guard)
		return drop;
	if (vsr_undo_possible(sk))
		vsr_undo_guard(flow, sk, pkt);
	return vsr_duplicate_guard(flow, sk, pkt) ? VSR_C_DROP_DUPLICATE : 0;
}

static void answer(struct vsr_flow *flow, struct sock *sk, const struct vsr_packet *dropped)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (flow->session && READ_ONCE(inet_csk(sk)->icsk_retransmits))
		vsr_aim_answer(flow->session, dropped, READ_ONCE(tp->snd_una),
			       READ_ONCE(tp->snd_nxt));
	vsr_policy_answer(flow, sk);
}

static unsigned int receive_on_flow(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt)
{
	unsigned int verdict = NF_ACCEPT;
	enum vsr_counter drop = 0;
	bool demoted = false;

	spin_lock(&flow->lock);
	flow->active = true;
	if (sk_fullsock(sk) && sock_flag(sk, SOCK_DEAD))
		vsr_cap_put_socket(&flow->cap);
	if (flow->connecting) {
		if (pkt->flags & TCPHDR_SYN)
			verdict = vsr_connect_receive_synack(flow, pkt, sk);
	} else if (!(pkt->flags & TCPHDR_SYN)) {
		bool verified = flow->session;

		drop = judge(flow, sk, pkt);
		demoted = verified && !flow->session;
		if (drop && drop != VSR_C_DROP_DUPLICATE && sk_fullsock(sk))
			answer(flow, sk, pkt);
	} else if (flow->session) {
		vsr_connect_synack_repeated(flow->session, pkt);
	}
	spin_unlock(&flow->lock);

	/* The legacy limits take hold before TCP sees the segment that called for them. */
	if (demoted && sk_fullsock(sk)) {
		vsr_policy_apply_now(flow, sk);
		/* TCP has no answer to a pure ACK, and the peer may go on sending the option. */
		if (!pkt->len && !drop && !flow->reset_pending)
			vsr_socket_defer(sk, vsr_job_ack, 0);
		if (!drop && flow->reset_pending)
			drop = VSR_C_DROP_RESET;
	}
	if (!drop)
		return verdict;
	vsr_count_drop(flow->vn, drop);
	return NF_DROP;
}

static unsigned int receive_reset(struct vsr_net *vn, struct vsr_packet *pkt)
{
	struct sock *sk = vsr_socket_pin(pkt);
	struct vsr_flow *flow = sk && sk_fullsock(sk) ? vsr_flow_find(vn, sk) : NULL;

	if (!flow)
		return NF_ACCEPT;
	if (READ_ONCE(sk->sk_state) == TCP_SYN_SENT && pkt->flags & TCPHDR_ACK)
		return vsr_connect_refused(vn, sk, pkt->ack - 1);

	/* A liar may leave before its answers are due, and come back as a new connection. */
	if (pkt->seq == READ_ONCE(tcp_sk(sk)->rcv_nxt)) {
		spin_lock(&flow->lock);
		vsr_flow_close_audit(flow);
		if (!flow->session && !READ_ONCE(tcp_sk(sk)->bytes_received))
			vsr_destination_resume(vn, &flow->tuple);
		spin_unlock(&flow->lock);
	}
	return NF_ACCEPT;
}

unsigned int vsr_receive(struct vsr_net *vn, struct vsr_packet *pkt)
{
	bool ack = pkt->flags & TCPHDR_ACK;
	struct vsr_flow *flow;
	struct sock *sk;

	if (pkt->flags & TCPHDR_RST)
		return receive_reset(vn, pkt);
	if (!ack && pkt->flags & TCPHDR_SYN) {
		vsr_accept_receive_syn(vn, pkt);
		return NF_ACCEPT;
	}

	/* Any ACK may complete a handshake: TCP takes one that has SYN set too. */
	sk = vsr_socket_pin(pkt);
	if (!sk || sk->sk_state == TCP_NEW_SYN_RECV)
		return ack ? vsr_accept_receive_ack(vn, pkt, sk) : NF_ACCEPT;

	flow = vsr_accept_find_flow(vn, sk);
	if (!flow && ack)
		flow = vsr_accept_adopt_fastopen(vn, pkt, sk);
	if (IS_ERR(flow))
		return vsr_drop_no_memory(vn);
	return flow ? receive_on_flow(flow, sk, pkt) : NF_ACCEPT;
}

static void charge(struct vsr_flow *flow, struct sock *sk, u32 window, unsigned int len)
{
	u32 delay_ms;

	vsr_cap_charge(&flow->cap, sk, len);
	/* A liar is counted as a reset, and what it draws after that is no honest peer's loss. */
	if (flow->mode != VSR_MODE_MONITOR || !window || flow->action)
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
	       !flow->reset_pending && !vsr_receiver_can_prove(&flow->session->receiver, pkt->ack);
}

/*
 * As TCP would send it. Accurate ECN answers each change of the codepoint with an ACK, and
 * DCTCP's switches drop what is not ECT.
 */
static u8 ecn_of_ack(const struct sock *sk)
{
	if (vsr_tcp_has_accurate_ecn(sk) || tcp_ca_needs_ecn(sk))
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
	bool is_rtx = pkt->len && before(pkt->seq, sent);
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
	if (!flow->reset_pending && flow->testing && vsr_probe_transmit(flow, sk, pkt, &plan->order)) {
		plan->action = VSR_PLAN_NO_MEMORY;
		return;
	}
	if (flow->reset_pending) {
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
	if (flow->guarding && is_rtx)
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
	vsr_socket_size_limits(sk, vsr_tuple_is_ipv4(&flow->tuple), &plan->limits);
	plan->ack_ecn = ecn_of_ack(sk);
	vsr_plan_tags(flow, pkt, is_rtx, plan);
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
	/* A tunnel's packet keeps the socket of the one inside, and a firewall can call it TCP. */
	if (unlikely(pkt->skb->encapsulation))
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

// SPDX-License-Identifier: GPL-2.0
/* Finds an inbound segment's flow, and has it judged before TCP sees it. */
#include "accept.h"
#include "connect.h"
#include "judge/hello.h"
#include "judge/plan.h"
#include "judge/verdict.h"
#include "judge/verify.h"
#include "policy.h"
#include "probe.h"
#include "receive.h"
#include "socket/binding.h"
#include "socket/cap.h"
#include "socket/guard.h"
#include "socket/jobs.h"
#include "socket/lookup.h"
#include "state/accounts.h"
#include "state/destinations.h"

/* Holds the flow's lock. Returns a cause to drop the segment, or 0. */
static enum vsr_counter judge(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt)
{
	bool guard = sk_fullsock(sk) && flow->guarding && !flow->renumbered;
	enum vsr_counter drop = 0;
	struct vsr_window window;

	if (flow->doomed)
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
		vsr_cap_let_go(&flow->cap);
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
		vsr_synack_repeated(flow->session, pkt);
	}
	spin_unlock(&flow->lock);

	/* The legacy limits take hold before TCP sees the segment that called for them. */
	if (demoted && sk_fullsock(sk)) {
		vsr_policy_apply_now(flow, sk);
		/* TCP has no answer to a pure ACK, and the peer may go on sending the option. */
		if (!pkt->len && !drop && !flow->doomed)
			vsr_socket_defer(sk, vsr_job_ack, 0);
		if (!drop && flow->doomed)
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
		vsr_account_close(flow);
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

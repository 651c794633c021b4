// SPDX-License-Identifier: GPL-2.0
/* The server's side of the handshake. */
#include <linux/hash.h>

#include "accept.h"
#include "compat.h"
#include "judge/hello.h"
#include "judge/verify.h"
#include "packet/deferred.h"
#include "packet/route.h"
#include "policy.h"
#include "socket/binding.h"
#include "socket/lookup.h"
#include "state/offers.h"
#include "state/waiting.h"

/*
 * A flow that waits while TCP makes its socket. The application can accept
 * that socket and write to it on another CPU before the hook sees it.
 */
struct birth {
	struct hlist_node node;
	struct vsr_flow *flow;	/* NULL once a socket has taken it */
	u32 ack;
};

#define WARD_BITS 10

/* Births are spread by their ports, so that accepts on different CPUs share no lock. */
static struct ward {
	spinlock_t lock;	/* guards the list; bottom halves off */
	struct hlist_head births;
} wards[1 << WARD_BITS];

static struct ward *ward_of(u16 local_port, u16 remote_port)
{
	return &wards[hash_32((u32)local_port << 16 | remote_port, WARD_BITS)];
}

void vsr_accept_init(void)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(wards); i++)
		spin_lock_init(&wards[i].lock);
}

void vsr_accept_receive_syn(struct vsr_net *vn, struct vsr_packet *pkt)
{
	struct vsr_tuple tuple;

	vsr_packet_read_options(pkt);
	vsr_packet_tuple(pkt, &tuple);
	vsr_offer_note(vn->net, &tuple, pkt->seq,
		       vsr_has_hello(pkt) && !vsr_packet_is_loopback(pkt, &tuple));
}

/* Whether the option is agreed on the handshake that @pkt, a SYN-ACK or a later ACK, is part of. */
static bool answers_offer(struct vsr_net *vn, struct vsr_packet *pkt)
{
	struct vsr_overrides overrides = {};
	const struct vsr_rule *rule;
	struct vsr_tuple tuple;
	struct vsr_view view;

	vsr_packet_tuple(pkt, &tuple);
	if (!vsr_offer_was_made(vn->net, &tuple, pkt->ack - 1))
		return false;
	vsr_packet_read_options(pkt);
	view = vsr_view(vn);
	rule = vsr_view_match(&view, &(struct vsr_query){ &tuple, pkt->skb->mark });
	if (rule)
		overrides = rule->overrides;
	return !pkt->opts.form && vsr_may_answer(vn, &tuple, &overrides, pkt);
}

/* In both, without memory the packet stays as it was, and the peer is legacy. */
void vsr_accept_send_synack(struct vsr_net *vn, struct vsr_packet *pkt)
{
	if (answers_offer(vn, pkt))
		vsr_packet_append_hello(pkt);
}

void vsr_accept_send_ack(struct vsr_net *vn, struct vsr_packet *pkt)
{
	if (!answers_offer(vn, pkt))
		return;
	/* It claims no byte, and the proof of that is zero under any key. */
	pkt->opts.proof = (struct vsr_proof){};
	if (vsr_options_fit_proof(&pkt->opts, false, VSR_OPTIONS_MAX))
		vsr_packet_rewrite(pkt, pkt->ack, &pkt->opts);
}

/*
 * From the first SYN-ACK, which the peer must have seen. TCP's own sample can
 * come from a later one or from a timestamp, and the peer can shorten both.
 */
static u64 handshake_us(const struct request_sock *req)
{
	u64 sent = req ? tcp_rsk(req)->snt_synack : 0;

	return sent ? max_t(s64, tcp_clock_us() - sent, 1) : 0;
}

static void attach(struct vsr_flow *flow, struct sock *sk)
{
	struct vsr_net *vn = flow->vn;
	bool verified;

	vsr_flow_bind(flow, sk);
	if (flow->mode == VSR_MODE_OFF)
		vsr_session_end(flow);
	verified = flow->session;
	if (!vsr_flow_insert(flow)) {
		vsr_count(vn, verified ? VSR_C_CONNS_VERIFIED : VSR_C_CONNS_LEGACY);
		return;
	}
	/* The socket sends nothing until it has been adopted. */
	vsr_count(vn, VSR_C_CONNS_UNTRACKED);
	vsr_flow_free(flow);
}

static void claim_birth(struct ward *ward, struct vsr_net *vn, struct sock *sk)
{
	struct vsr_tuple tuple;
	struct birth *birth;

	vsr_socket_tuple(sk, &tuple);
	spin_lock(&ward->lock);
	hlist_for_each_entry(birth, &ward->births, node) {
		if (birth->flow && birth->flow->vn == vn &&
		    birth->ack == READ_ONCE(tcp_sk(sk)->snd_una) &&
		    !memcmp(&birth->flow->tuple, &tuple, sizeof(tuple)) && !vsr_flow_find(vn, sk)) {
			attach(birth->flow, sk);
			birth->flow = NULL;
			break;
		}
	}
	spin_unlock(&ward->lock);
}

struct vsr_flow *vsr_accept_find_flow(struct vsr_net *vn, struct sock *sk)
{
	struct vsr_flow *flow = vsr_flow_find(vn, sk);
	struct ward *ward;

	if (flow || !sk_fullsock(sk))
		return flow;
	ward = ward_of(sk->sk_num, ntohs(sk->sk_dport));
	if (!hlist_empty(&ward->births))
		claim_birth(ward, vn, sk);
	/* A birth leaves the list only after its flow has entered the table. */
	smp_rmb();
	return vsr_flow_find(vn, sk);
}

/* Hands @pkt to TCP, and @flow to the socket that TCP makes of it, if it does. */
static void deliver(struct vsr_flow *flow, struct vsr_packet *pkt)
{
	struct ward *ward = ward_of(flow->tuple.local_port, flow->tuple.remote_port);
	struct birth birth = { .flow = flow, .ack = pkt->ack };
	struct vsr_tuple tuple = flow->tuple;
	struct vsr_net *vn = flow->vn;
	u32 rtt_us = flow->cap.rtt_us;
	struct vsr_route route;
	struct sock *child;
	int dif, sdif;

	vsr_packet_interfaces(pkt, &dif, &sdif);
	spin_lock(&ward->lock);
	hlist_add_head(&birth.node, &ward->births);
	spin_unlock(&ward->lock);

	vsr_route_init(&route, pkt->state);
	vsr_route_send(&route, pkt->skb);

	child = vsr_socket_lookup(vn->net, &tuple, dif, sdif);
	if (child) {
		if (child->sk_state == TCP_NEW_SYN_RECV)
			vsr_waiting_note(vn, &tuple, birth.ack, rtt_us);
		flow = sk_fullsock(child) ? vsr_accept_find_flow(vn, child) : NULL;
		/* Before the application writes, so that TCP's first segments have room. */
		if (flow)
			vsr_policy_apply_now(flow, child);
		sock_gen_put(child);
	}

	spin_lock(&ward->lock);
	/* Pairs with vsr_accept_find_flow(). */
	smp_wmb();
	hlist_del(&birth.node);
	spin_unlock(&ward->lock);
	if (birth.flow)
		vsr_flow_free(birth.flow);
}

/* Starts the session, and judges its first segment. Returns a cause to drop it, or 0. */
static enum vsr_counter start_verified(struct vsr_flow *flow, struct vsr_packet *pkt,
				       const struct request_sock *req)
{
	u32 peer_isn = req ? tcp_rsk(req)->rcv_isn : pkt->seq - 1;
	struct vsr_window window = {
		.rcv_nxt = peer_isn + 1,
		.rcv_wnd = U16_MAX,
		.own_mss = READ_ONCE(pkt->state->in->mtu),
		.peer_mss = req ? req->mss : 0,
	};

	/* If TCP puts the socket off, the request socket's answer needs the option too. */
	if (req)
		vsr_offer_note(flow->vn->net, &flow->tuple, peer_isn, true);
	if (vsr_session_start(flow, pkt->ack - 1))
		return VSR_C_DROP_NO_MEMORY;
	flow->session->from_cookie = !req;
	vsr_receiver_init(&flow->session->receiver, peer_isn);
	/* Like one without the option, such a segment makes the connection legacy from the start. */
	if (vsr_was_recut(flow->session, pkt, &window)) {
		vsr_session_end(flow);
		return 0;
	}
	return vsr_verify(flow, pkt, &window);
}

unsigned int vsr_accept_receive_ack(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk)
{
	const struct request_sock *req = sk ? inet_reqsk(sk) : NULL;
	enum vsr_counter drop = 0;
	struct vsr_tuple tuple;
	struct vsr_flow *flow;
	u32 rtt_us;

	/* BPF has accepted a cookie of its own, and TCP has yet to fill the request in. */
	if (req && req->syncookie)
		req = NULL;
	else if (req ? pkt->ack != tcp_rsk(req)->snt_isn + 1 :
		       !vsr_skb_has_syn_cookie(pkt->skb, vsr_tcp_header(pkt)))
		return NF_ACCEPT;
	vsr_packet_tuple(pkt, &tuple);
	if (vsr_packet_is_loopback(pkt, &tuple))
		return NF_ACCEPT;

	/* Without memory the connection is refused, until the peer tries again. */
	flow = vsr_flow_alloc(vn, &tuple);
	if (!flow)
		return vsr_drop_no_memory(vn);
	flow->accepted = true;
	/* With TCP_DEFER_ACCEPT or a full queue, an earlier ACK may have shown the round trip. */
	rtt_us = req && inet_rsk(req)->acked ? vsr_waiting_rtt_us(vn, &tuple, pkt->ack) : 0;
	vsr_cap_init(&flow->cap, rtt_us ?: handshake_us(req));

	vsr_packet_read_options(pkt);
	if ((pkt->opts.form || vsr_deferred_ticket(vsr_tcp_header(pkt))) &&
	    !pkt->opts.incompatible && !(pkt->flags & TCPHDR_SYN))
		drop = start_verified(flow, pkt, req);
	if (drop) {
		vsr_flow_free(flow);
		vsr_count_drop(vn, drop);
		return NF_DROP;
	}
	deliver(flow, pkt);
	return NF_STOLEN;
}

struct vsr_flow *vsr_accept_adopt_fastopen(struct vsr_net *vn, const struct vsr_packet *pkt,
					   struct sock *sk)
{
	struct vsr_tuple tuple;
	struct vsr_flow *flow;
	u64 elapsed = 0;

	if (!sk_fullsock(sk) || !rcu_access_pointer(tcp_sk(sk)->fastopen_rsk))
		return NULL;
	vsr_socket_tuple(sk, &tuple);
	if (vsr_packet_is_loopback(pkt, &tuple))
		return NULL;

	/* Only a peer that has seen the SYN-ACK says anything about the path. */
	if (between(pkt->ack, READ_ONCE(tcp_sk(sk)->snd_una), READ_ONCE(tcp_sk(sk)->snd_nxt)))
		elapsed = handshake_us(rcu_dereference(tcp_sk(sk)->fastopen_rsk));
	flow = vsr_flow_adopt(vn, sk, elapsed);
	if (!flow)
		return ERR_PTR(-ENOMEM);
	vsr_policy_apply_now(flow, sk);
	return flow;
}

// SPDX-License-Identifier: GPL-2.0
/* Decides what an outbound segment needs, and then does it. */
#include "accept.h"
#include "compat.h"
#include "connect.h"
#include "gso.h"
#include "judge/verdict.h"
#include "packet/burst.h"
#include "policy.h"
#include "probe.h"
#include "socket/binding.h"
#include "socket/cap.h"
#include "socket/guard.h"
#include "socket/lookup.h"
#include "socket/room.h"
#include "state/impact.h"
#include "state/tickets.h"
#include "transmit.h"

/* What is decided under the flow's lock, and carried out after it. */
struct plan {
	enum { PLAN_PASS, PLAN_DROP, PLAN_LATER, PLAN_NO_MEMORY, PLAN_AUDIT, PLAN_PROVE } action;
	struct vsr_order order;
	struct vsr_keys keys;
	struct vsr_range range;
	struct vsr_ticket ticket;
	u32 ack;
	u32 next_seq;		/* before this segment */
	u32 seq;		/* if it has no data */
	bool proof_due;
	bool deferred;		/* it has a ticket, instead of keys */
};

/* Other options may have been added by BPF, or an MD5 key after the handshake. */
static bool can_carry_option(const struct vsr_packet *pkt)
{
	return !pkt->opts.incompatible && vsr_options_leave_room(&pkt->opts) &&
	       !vsr_skb_is_opaque(pkt->skb);
}

/* Leaves the claim and its proof in @pkt->opts. */
static void plan_proof(struct vsr_flow *flow, struct vsr_packet *pkt, struct plan *plan)
{
	struct vsr_session *session = flow->session;

	plan->action = PLAN_PROVE;
	plan->seq = pkt->seq;
	plan->next_seq = vsr_sender_next_seq(&session->sender);
	plan->range = vsr_sender_send(&session->sender, pkt->seq, pkt->len,
				      pkt->flags & TCPHDR_FIN);

	plan->ack = vsr_receiver_claim(&session->receiver, pkt->ack, &pkt->opts);
	plan->proof_due = session->receiver.proof_due || pkt->flags & TCPHDR_FIN;
	session->receiver.proof_due = false;
	if (before(plan->ack, pkt->ack))
		vsr_count(flow->vn, VSR_C_ACKS_LOWERED);
}

/* A FIN needs a proof beside it, and the others need something done to single segments. */
static bool may_stay_whole(const struct vsr_packet *pkt, const struct plan *plan)
{
	return pkt->len > vsr_packet_segment_size(pkt) && plan->order.action == VSR_SEND &&
	       !(pkt->flags & (TCPHDR_FIN | TCPHDR_URG)) && vsr_can_defer(pkt) &&
	       vsr_gso_is_wrapped();
}

static void plan_tags(struct vsr_session *session, const struct vsr_packet *pkt, bool again,
		      struct plan *plan)
{
	struct vsr_grant grant = { &session->sender.keys, plan->range };

	/* What is sent again must arrive, even on a path that spoils tickets. */
	if (again)
		vsr_tickets_note_loss(session->issuer, plan->range.start);
	plan->deferred = !again && may_stay_whole(pkt, plan) &&
			 vsr_ticket_issue(&session->issuer, &grant, &plan->ticket);
	if (!plan->deferred)
		plan->keys = session->sender.keys;
}

/* See answer() in receive.c. A probe or a FIN keeps its own number. */
static void aim(struct vsr_session *session, const struct sock *sk, const struct vsr_packet *pkt,
		struct plan *plan)
{
	if (!session->aiming || pkt->flags & TCPHDR_FIN || before(pkt->seq, tcp_sk(sk)->snd_una))
		return;
	session->aiming = false;
	if (between(session->answer_seq, tcp_sk(sk)->snd_una, pkt->seq))
		plan->seq = session->answer_seq;
}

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

/* Holds the socket's lock and the flow's. */
static void make_plan(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt,
		      struct plan *plan)
{
	bool again = pkt->len && before(pkt->seq, tcp_sk(sk)->snd_nxt);
	u32 window;

	flow->active = true;
	if (flow->connecting)
		vsr_connect_send_ack(flow, pkt, sk);
	if (flow->session) {
		vsr_packet_read_options(pkt);
		/* Stacked devices can send a segment through the hook again. */
		if (pkt->opts.form || vsr_is_deferred(pkt->skb))
			return;
		if (!can_carry_option(pkt))
			vsr_fall_back(flow, VSR_CAUSE_UNSUPPORTED);
	}

	window = vsr_policy_apply(flow, sk, true);
	if (closes_too_soon(flow, sk, pkt)) {
		plan->action = PLAN_LATER;
		return;
	}
	if (!flow->doomed && flow->testing && vsr_probe_transmit(flow, sk, pkt, &plan->order)) {
		plan->action = PLAN_NO_MEMORY;
		return;
	}
	if (flow->doomed) {
		vsr_policy_answer(flow, sk);
		plan->action = PLAN_DROP;
		return;
	}
	if (plan->order.action == VSR_STALL) {
		plan->action = PLAN_LATER;
		return;
	}
	if (plan->order.action != VSR_SEND)
		plan->action = PLAN_AUDIT;

	if (pkt->len)
		charge(flow, sk, window, pkt->len);
	if (flow->guarding && again)
		vsr_undo_watch(flow, sk);
	if (flow->session) {
		plan_proof(flow, pkt, plan);
		if (pkt->len)
			plan_tags(flow->session, pkt, again, plan);
		else
			aim(flow->session, sk, pkt, plan);
	}
}

static int prove_alone(struct vsr_net *vn, struct vsr_packet *pkt, u32 ack,
		       struct vsr_options *opts)
{
	int err;

	vsr_options_fit_proof(opts, false, VSR_OPTIONS_MAX);
	err = vsr_packet_rewrite(pkt, ack, opts);
	if (!err)
		vsr_count(vn, VSR_C_PROOFS_SENT);
	return err;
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

/* A segment without data, for the proof that has no room beside @data. Or NULL, like a loss. */
static struct sk_buff *proof_apart(struct vsr_net *vn, const struct vsr_packet *data, u32 seq,
				   const struct plan *plan, struct vsr_options *opts)
{
	struct vsr_data none = { .range = { seq, seq } };
	struct vsr_packet ack;

	if (vsr_packet_copy(&ack, data, &none)) {
		vsr_count_drop(vn, VSR_C_DROP_NO_MEMORY);
		return NULL;
	}
	if (vsr_packet_set_ecn(&ack, ecn_of_ack(data->state->sk)) ||
	    prove_alone(vn, &ack, plan->ack, opts)) {
		vsr_count_drop(vn, VSR_C_DROP_NO_MEMORY);
		kfree_skb(ack.skb);
		return NULL;
	}
	skb_set_tcp_pure_ack(ack.skb);
	skb_set_owner_w(ack.skb, data->state->sk);
	return ack.skb;
}

static void prove_ahead(struct vsr_net *vn, const struct vsr_packet *data,
			const struct plan *plan, struct vsr_options *opts)
{
	struct sk_buff *ack = proof_apart(vn, data, plan->next_seq, plan, opts);
	struct vsr_route route;

	if (!ack)
		return;
	vsr_route_init(&route, data->state);
	vsr_route_send(&route, ack);
}

/*
 * A FIN must not arrive without a proof. The socket may be gone when the peer repeats what it
 * still takes for unacknowledged, and the answer is then an RST. So it follows the @last data.
 */
static void move_fin_behind(struct vsr_net *vn, struct vsr_packet *last, const struct plan *plan,
			    struct vsr_options *opts)
{
	struct sk_buff *fin = proof_apart(vn, last, last->seq + last->len, plan, opts);

	/* Both headers are ours, and leave their sums to the device. */
	tcp_flag_byte(vsr_tcp_header(last)) &= ~TCPHDR_FIN;
	if (fin)
		tcp_flag_byte(tcp_hdr(fin)) |= TCPHDR_FIN;
	last->skb->next = fin;
}

/* The proof rides on the last segment, which is the short one, if it fits there. */
static void add_proof(struct vsr_net *vn, struct vsr_packet *pkt, struct sk_buff *segments,
		      const struct plan *plan, unsigned int tag_position, unsigned int limit)
{
	struct vsr_options *opts = &pkt->opts;
	struct sk_buff *last = segments;
	struct vsr_packet piece;

	while (last->next)
		last = last->next;
	vsr_packet_of_piece(&piece, last, pkt);
	if (vsr_options_fit_proof(opts, true, limit - sizeof(struct tcphdr) - piece.len)) {
		memcpy(&opts->tag, (u8 *)(vsr_tcp_header(&piece) + 1) + tag_position,
		       sizeof(opts->tag));
		if (!vsr_packet_rewrite(&piece, plan->ack, opts)) {
			vsr_count(vn, VSR_C_PROOFS_SENT);
			return;
		}
	}
	if (piece.flags & TCPHDR_FIN)
		move_fin_behind(vn, &piece, plan, opts);
	else if (plan->proof_due)
		prove_ahead(vn, &piece, plan, opts);
}

/* Carries out what the order asks of single @segments. */
static unsigned int send_cut(struct vsr_packet *pkt, struct sk_buff *segments,
			     const struct vsr_order *order)
{
	struct vsr_packet first;

	if (order->action == VSR_MARK) {
		vsr_packet_of_piece(&first, segments, pkt);
		/* Without memory, the test ends as if the path had wiped the mark. */
		vsr_packet_set_ecn(&first, INET_ECN_CE);
	}
	return vsr_burst_send(pkt, segments,
			      order->action == VSR_WITHHOLD ? &order->data.range : NULL);
}

static unsigned int send_tagged(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk,
				const struct plan *plan)
{
	struct vsr_options *opts = &pkt->opts;
	unsigned int size, tag_position;
	u8 num_sacks = opts->num_sacks, counts_len = opts->counts_len;
	struct vsr_limits limits;
	struct sk_buff *segments;

	/* The peer heeds no ACK without a proof, so what belongs to the ACK goes with that. */
	opts->form = VSR_FORM_TAG;
	opts->num_sacks = 0;
	opts->counts_len = 0;
	tag_position = vsr_options_tag_position(opts);
	if (vsr_packet_rewrite(pkt, plan->ack, opts))
		return vsr_drop_no_memory(vn);
	opts->num_sacks = num_sacks;
	opts->counts_len = counts_len;

	vsr_room_limits(sk, vsr_packet_is_ipv4(pkt), &limits);
	/* TCP's size is right, unless it chose it before room was made. */
	size = min(vsr_packet_segment_size(pkt), limits.path - pkt->header_len);
	vsr_count_many(vn, VSR_C_TAGS_SENT, DIV_ROUND_UP(pkt->len, size));
	if (plan->deferred) {
		if (plan->proof_due)
			prove_ahead(vn, pkt, plan, opts);
		vsr_defer(pkt, size, tag_position, &plan->ticket);
		return NF_ACCEPT;
	}

	segments = vsr_burst_cut(pkt, size, true);
	if (IS_ERR(segments))
		return vsr_drop_no_memory(vn);
	vsr_burst_tag(segments, &plan->keys, plan->range, size, tag_position);
	/* Repeating a proof covers for a lost one, but would split a burst at the peer's GRO. */
	if (plan->proof_due || !segments->next)
		add_proof(vn, pkt, segments, plan, tag_position, limits.proven);
	return send_cut(pkt, segments, &plan->order);
}

static unsigned int obey_audit(struct vsr_net *vn, struct vsr_packet *pkt,
			       const struct vsr_order *order)
{
	struct sk_buff *segments;

	if (order->action == VSR_CHALLENGE)
		return vsr_burst_send_with_copy(pkt, &order->data);
	segments = vsr_burst_cut(pkt, vsr_packet_segment_size(pkt), false);
	if (IS_ERR(segments))
		return vsr_drop_no_memory(vn);
	return send_cut(pkt, segments, order);
}

static unsigned int carry_out(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk,
			      struct plan *plan)
{
	unsigned int verdict;

	switch (plan->action) {
	case PLAN_PASS:
		break;
	case PLAN_DROP:
		vsr_count_drop(vn, VSR_C_DROP_RESET);
		return NF_DROP;
	case PLAN_LATER:
		/* TCP keeps the segment, and tries again at the next ACK or on its timer. */
		return NF_DROP_ERR(-ENOBUFS);
	case PLAN_NO_MEMORY:
		return vsr_drop_no_memory(vn);
	case PLAN_AUDIT:
		return obey_audit(vn, pkt, &plan->order);
	case PLAN_PROVE:
		if (!pkt->len) {
			if (prove_alone(vn, pkt, plan->ack, &pkt->opts))
				return vsr_drop_no_memory(vn);
			vsr_tcp_header(pkt)->seq = htonl(plan->seq);
			break;
		}
		verdict = send_tagged(vn, pkt, sk, plan);
		memzero_explicit(&plan->keys, sizeof(plan->keys));
		return verdict;
	}
	return NF_ACCEPT;
}

/* A time-wait socket's ACKs are sent for it by a control socket. */
static void plan_for_time_wait(struct vsr_net *vn, struct vsr_packet *pkt, struct plan *plan)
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
	sock_gen_put(sk);
	if (!flow)
		return;

	vsr_packet_read_options(pkt);
	spin_lock(&flow->lock);
	if (flow->session && !pkt->opts.form && can_carry_option(pkt))
		plan_proof(flow, pkt, plan);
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

unsigned int vsr_transmit(struct vsr_net *vn, struct vsr_packet *pkt)
{
	u8 kind = pkt->flags & (TCPHDR_SYN | TCPHDR_ACK);
	struct sock *sk = pkt->state->sk;
	struct vsr_flow *flow;
	struct plan plan;

	if (pkt->flags & TCPHDR_RST)
		return NF_ACCEPT;
	plan.action = PLAN_PASS;
	plan.order.action = VSR_SEND;
	/* A control socket's answer may name the socket that it speaks for, without its lock. */
	if (!vsr_socket_is_connection(sk) || pkt->skb->destructor == sock_edemux) {
		if (kind == (TCPHDR_SYN | TCPHDR_ACK))
			vsr_accept_send_synack(vn, pkt);
		else if (sk && kind == TCPHDR_ACK && !pkt->len)
			plan_for_time_wait(vn, pkt, &plan);
		return carry_out(vn, pkt, sk, &plan);
	}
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
	spin_lock(&flow->lock);
	/* A SYN-ACK here is a simultaneous open, or Fast Open's, sent without the lock. */
	if (kind == TCPHDR_ACK)
		make_plan(flow, sk, pkt, &plan);
	else if (flow->connecting)
		vsr_connect_send_ack(flow, pkt, sk);
	spin_unlock(&flow->lock);
	return carry_out(vn, pkt, sk, &plan);
}

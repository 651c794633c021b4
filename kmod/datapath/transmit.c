// SPDX-License-Identifier: GPL-2.0
#include <net/dsfield.h>
#include <net/inet_ecn.h>

#include "burst.h"
#include "compat.h"
#include "congestion.h"
#include "handshake.h"
#include "policy.h"
#include "probe.h"
#include "socket.h"
#include "transmit.h"

/* What is decided under the flow's lock, and carried out after it. */
struct plan {
	enum { PLAN_PASS, PLAN_DROP, PLAN_WITHHOLD, PLAN_PROVE } action;
	struct vsr_seq_range hole;
	struct vsr_keys keys;
	struct vsr_range range;
	u32 ack;
	u32 next_seq;		/* before this segment */
	u32 seq;		/* if it has no data */
	bool proof_due;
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
	if (pkt->len)
		plan->keys = session->sender.keys;

	plan->ack = vsr_receiver_claim(&session->receiver, pkt->ack, &pkt->opts);
	plan->proof_due = session->receiver.proof_due;
	session->receiver.proof_due = false;
	if (before(plan->ack, pkt->ack))
		vsr_count(flow->vn, VSR_C_ACKS_LOWERED);
}

/* See answer() in receive.c. A probe or a FIN keeps its own number. */
static void aim(struct vsr_session *session, const struct sock *sk, const struct vsr_packet *pkt,
		struct plan *plan)
{
	if (!session->aiming || pkt->len || pkt->flags & TCPHDR_FIN ||
	    before(pkt->seq, tcp_sk(sk)->snd_una))
		return;
	session->aiming = false;
	if (between(session->answer_seq, tcp_sk(sk)->snd_una, pkt->seq))
		plan->seq = session->answer_seq;
}

/* Holds the socket's lock and the flow's. */
static void make_plan(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt,
		      struct plan *plan)
{
	flow->active = true;
	if (flow->connecting)
		vsr_handshake_send_ack(flow, pkt, sk);
	if (flow->session) {
		vsr_packet_read_options(pkt);
		/* Stacked devices can send a segment through the hook again. */
		if (pkt->opts.form)
			return;
		if (!can_carry_option(pkt))
			vsr_policy_fall_back(flow, VSR_CAUSE_UNSUPPORTED);
	}

	vsr_policy_apply(flow, sk, true);
	if (flow->doomed) {
		vsr_policy_answer(flow, sk);
		plan->action = PLAN_DROP;
		return;
	}

	if (pkt->len) {
		vsr_cap_charge(&flow->cap, sk, pkt->len);
		if (flow->guarding_undo && before(pkt->seq, tcp_sk(sk)->snd_nxt))
			vsr_undo_watch(&flow->undo, sk, pkt->seq + pkt->len,
				       flow->mode >= VSR_MODE_ENFORCE);
	}
	if (flow->session) {
		plan_proof(flow, pkt, plan);
		aim(flow->session, sk, pkt, plan);
	} else if (flow->auditing && vsr_probe_transmit(flow, sk, pkt, &plan->hole)) {
		plan->action = PLAN_WITHHOLD;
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

/* Sends the proof that has no room beside @data. If that fails, it is a lost ACK. */
static void prove_ahead(struct vsr_net *vn, const struct vsr_packet *data,
			const struct plan *plan, struct vsr_options *opts)
{
	struct vsr_route route;
	struct vsr_packet ack;
	struct tcphdr *th;

	if (vsr_packet_copy_header(&ack, data)) {
		vsr_count_drop(vn, VSR_C_DROP_NO_MEMORY);
		return;
	}
	th = vsr_tcp_header(&ack);
	th->seq = htonl(plan->next_seq);
	th->urg_ptr = 0;
	tcp_flag_byte(th) &= TCPHDR_ACK | TCPHDR_ECE;
	if (vsr_packet_is_ipv4(&ack))
		ipv4_change_dsfield(ip_hdr(ack.skb), ~INET_ECN_MASK, 0);
	else
		ipv6_change_dsfield(ipv6_hdr(ack.skb), ~INET_ECN_MASK, 0);

	if (prove_alone(vn, &ack, plan->ack, opts)) {
		vsr_count_drop(vn, VSR_C_DROP_NO_MEMORY);
		kfree_skb(ack.skb);
		return;
	}
	skb_set_tcp_pure_ack(ack.skb);
	skb_set_owner_w(ack.skb, data->state->sk);
	vsr_route_init(&route, data->state);
	vsr_route_send(&route, ack.skb);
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
	if (plan->proof_due)
		prove_ahead(vn, &piece, plan, opts);
}

static unsigned int send_tagged(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk,
				const struct plan *plan)
{
	struct vsr_options *opts = &pkt->opts;
	unsigned int size, tag_position;
	u8 num_sacks = opts->num_sacks;
	struct vsr_limits limits;
	struct sk_buff *segments;

	opts->form = VSR_FORM_TAG;
	opts->num_sacks = 0;
	tag_position = vsr_options_tag_position(opts);
	if (vsr_packet_rewrite(pkt, plan->ack, opts))
		return vsr_drop_no_memory(vn);
	opts->num_sacks = num_sacks;

	/* TCP's size is right, unless it chose it before room was made. */
	vsr_room_limits(sk, vsr_packet_is_ipv4(pkt), &limits);
	size = min(skb_shinfo(pkt->skb)->gso_size ?: pkt->len, limits.path - pkt->header_len);
	segments = vsr_burst_cut(pkt, size, true);
	if (IS_ERR(segments))
		return vsr_drop_no_memory(vn);

	vsr_count_many(vn, VSR_C_TAGS_SENT,
		       vsr_burst_tag(segments, &plan->keys, plan->range, size, tag_position));
	/* Repeating a proof covers for a lost one, but would split a burst at the peer's GRO. */
	if (plan->proof_due || !segments->next)
		add_proof(vn, pkt, segments, plan, tag_position, limits.proven);
	return vsr_burst_send(pkt, segments, NULL);
}

static unsigned int send_withholding(struct vsr_net *vn, struct vsr_packet *pkt, u32 hole_seq)
{
	unsigned int size = skb_shinfo(pkt->skb)->gso_size ?: pkt->len;
	struct sk_buff *segments = vsr_burst_cut(pkt, size, false);

	if (IS_ERR(segments))
		return vsr_drop_no_memory(vn);
	return vsr_burst_send(pkt, segments, &hole_seq);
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
	case PLAN_WITHHOLD:
		return send_withholding(vn, pkt, plan->hole.start);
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

unsigned int vsr_transmit(struct vsr_net *vn, struct vsr_packet *pkt)
{
	u8 kind = pkt->flags & (TCPHDR_SYN | TCPHDR_ACK);
	struct sock *sk = pkt->state->sk;
	struct vsr_flow *flow;
	struct plan plan;

	plan.action = PLAN_PASS;
	if (!vsr_socket_is_connection(sk)) {
		if (kind == (TCPHDR_SYN | TCPHDR_ACK))
			vsr_handshake_send_synack(vn, pkt);
		else if (sk && kind == TCPHDR_ACK && !pkt->len)
			plan_for_time_wait(vn, pkt, &plan);
		return carry_out(vn, pkt, sk, &plan);
	}
	if (kind == TCPHDR_SYN)
		return vsr_handshake_send_syn(vn, pkt, sk);

	flow = vsr_handshake_find_flow(vn, sk);
	if (!flow)
		return NF_ACCEPT;
	spin_lock(&flow->lock);
	/* A SYN-ACK here is a simultaneous open, or Fast Open's, sent without the lock. */
	if (kind == TCPHDR_ACK)
		make_plan(flow, sk, pkt, &plan);
	else if (flow->connecting)
		vsr_handshake_send_ack(flow, pkt, sk);
	spin_unlock(&flow->lock);
	return carry_out(vn, pkt, sk, &plan);
}

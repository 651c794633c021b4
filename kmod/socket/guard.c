// SPDX-License-Identifier: GPL-2.0
/* Keeps forged undos and duplicate ACKs from TCP. */
#include "guard.h"
#include "socket.h"
#include "state/undos.h"

void vsr_undo_watch(struct vsr_flow *flow, const struct sock *sk)
{
	if (!vsr_socket_is_calm(sk))
		vsr_undo_retransmit(&flow->undo, tcp_sk(sk)->undo_marker, tcp_sk(sk)->tcp_mstamp);
}

bool vsr_undo_possible(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return READ_ONCE(tp->undo_marker) && READ_ONCE(tp->prior_ssthresh);
}

static bool asks_for_undo(const struct tcp_sock *tp, const struct vsr_packet *pkt)
{
	u32 retransmitted = READ_ONCE(tp->retrans_stamp);

	if (vsr_options_has_dsack(&pkt->opts, pkt->ack))
		return true;
	return vsr_options_have_echo(&pkt->opts) && retransmitted &&
	       after(pkt->ack, READ_ONCE(tp->snd_una)) &&
	       before(pkt->opts.tsecr - tp->tsoffset, retransmitted);
}

void vsr_undo_guard(struct vsr_flow *flow, struct sock *sk, const struct vsr_packet *pkt)
{
	struct tcp_sock *tp = tcp_sk(sk);
	u32 episode = READ_ONCE(tp->undo_marker);
	int resent;

	if (flow->undo.timing && after(pkt->ack, episode))
		vsr_undo_acked(&flow->undo, tcp_clock_us(), min(tcp_min_rtt(tp), flow->cap.rtt_us));
	if (!asks_for_undo(tp, pkt))
		return;
	resent = max_t(int, READ_ONCE(tp->undo_retrans), READ_ONCE(tp->lost_out));
	/* This is how TCP itself makes a reduction final. One word needs no lock. */
	if (vsr_undo_refuse(flow, episode, resent, READ_ONCE(tp->prior_cwnd),
			    inet_csk(sk)->icsk_ca_state == TCP_CA_Loss))
		WRITE_ONCE(tp->prior_ssthresh, 0);
}

static bool is_duplicate(const struct tcp_sock *tp, const struct vsr_packet *pkt)
{
	u32 window = vsr_packet_window(pkt) << tp->rx_opt.snd_wscale;

	return pkt->ack == READ_ONCE(tp->snd_una) && READ_ONCE(tp->packets_out) && !pkt->len &&
	       !(pkt->flags & TCPHDR_FIN) && window <= READ_ONCE(tp->snd_wnd);
}

bool vsr_duplicate_guard(struct vsr_flow *flow, const struct sock *sk, const struct vsr_packet *pkt)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 window = READ_ONCE(tp->snd_cwnd), earlier = 0, rtt_us;

	if (flow->mode < VSR_MODE_ENFORCE || tcp_is_sack(tp) || !is_duplicate(tp, pkt))
		return false;
	if (!vsr_socket_is_calm(sk)) {
		earlier = READ_ONCE(tp->prior_cwnd);
		/* Recovery inflates the window for each duplicate ACK. */
		if (inet_csk(sk)->icsk_ca_state == TCP_CA_Recovery)
			window = min(READ_ONCE(tp->snd_ssthresh), earlier);
	}
	/* Three quarters of the smoothed time, as a queue may be draining. */
	rtt_us = (READ_ONCE(tp->srtt_us) >> 5) * 3;
	return !vsr_duplicate_is_plausible(&flow->duplicates, tcp_clock_us(), rtt_us,
					   max(window, TCP_FASTRETRANS_THRESH + 1U), earlier);
}

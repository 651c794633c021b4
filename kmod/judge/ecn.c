// SPDX-License-Identifier: GPL-2.0
/* Sets the marks and flags that proto/marks.c asks for. */
#include <linux/random.h>

#include "ecn.h"

/* A signature covers the flags. */
static bool is_signed(const struct vsr_flow *flow, struct vsr_packet *pkt)
{
	if (flow->session || pkt->header_len <= sizeof(struct tcphdr) + TCPOLEN_TSTAMP_ALIGNED)
		return false;
	vsr_packet_read_options(pkt);
	return pkt->opts.incompatible;
}

int vsr_ecn_send(struct vsr_flow *flow, struct vsr_packet *pkt, const struct vsr_sending *sending,
		 struct vsr_order *order)
{
	struct vsr_seq_range burst = { pkt->seq, pkt->seq + pkt->len };
	struct vsr_marks *marks = &flow->marks;
	bool enforce = flow->mode >= VSR_MODE_ENFORCE;
	enum vsr_marks_action action;

	if (marks->state == VSR_MARKS_HIDDEN)
		return enforce ? vsr_packet_set_ecn(pkt, INET_ECN_NOT_ECT) : 0;
	if (!pkt->len || before(pkt->seq, sending->next) || is_signed(flow, pkt))
		return 0;
	/* DCTCP echoes a mark once, or not at all if its socket is busy, and must stay ECT. */
	if (sending->counts_marks && !sending->accurate_ecn)
		return 0;
	if (vsr_marks_need_draw(marks))
		vsr_marks_draw(marks, get_random_u32());
	if (sending->accurate_ecn) {
		if (vsr_marks_send_counted(marks, burst, vsr_packet_segment_size(pkt),
					   sending->calm && order->action == VSR_SEND,
					   sending->retransmits))
			order->action = VSR_MARK;
		return 0;
	}
	action = vsr_marks_send(marks, burst, pkt->flags & TCPHDR_CWR, sending->calm,
				sending->retransmits);
	if (action == VSR_MARKS_ADD_CWR)
		return vsr_packet_set_flags(pkt, pkt->flags | TCPHDR_CWR);
	if (action != VSR_MARKS_ADD_CE)
		return 0;
	return vsr_packet_set_ecn(pkt, INET_ECN_CE);
}

/* An echo on an ACK that TCP ignores would pass every test, and cost the peer nothing. */
static bool is_heeded(const struct vsr_flow *flow, const struct vsr_packet *pkt,
		      const struct vsr_window *window)
{
	u32 end = window->last_ack + window->rcv_wnd;

	if (window->stale || pkt->opts.incompatible || pkt->flags & (TCPHDR_SYN | TCPHDR_RST))
		return false;
	return flow->renumbered ||
	       (after(pkt->ack, flow->audit.last_ack) && !after(pkt->ack, flow->audit.sent_end) &&
		between(pkt->seq, window->last_ack, end) && !after(pkt->seq + pkt->len, end));
}

/* Returns whether @pkt's ECE flag may be only the echo of our own mark. */
static bool read_echo(struct vsr_flow *flow, const struct vsr_packet *pkt,
		      const struct vsr_sending *sending, const struct vsr_window *window)
{
	struct vsr_marks *marks = &flow->marks;
	u32 ack = flow->renumbered ? sending->una : pkt->ack;
	bool awaited = marks->state == VSR_MARKS_SET, ours = false;
	bool echo = pkt->flags & TCPHDR_ECE;

	if (sending->accurate_ecn)
		echo = vsr_marks_real(marks, vsr_packet_ace(pkt)) != sending->ace;
	if (after(ack, flow->audit.sent_end + 1))
		return false;
	if (awaited && echo && !is_heeded(flow, pkt, window))
		return false;
	if (sending->accurate_ecn)
		vsr_marks_receive_count(marks, ack, echo, sending->retransmits);
	else
		ours = vsr_marks_receive(marks, ack, echo, sending->retransmits,
					 sending->counts_marks);
	if (awaited && echo)
		vsr_count(flow->vn, VSR_C_MARKS_ECHOED);
	if (marks->state == VSR_MARKS_HIDDEN)
		vsr_count(flow->vn, VSR_C_MARKS_HIDDEN);
	return ours;
}

static int discount(const struct vsr_marks *marks, struct vsr_packet *pkt)
{
	struct vsr_options *opts = &pkt->opts;
	int err = vsr_packet_set_ace(pkt, vsr_marks_real(marks, vsr_packet_ace(pkt)));

	if (err || opts->doubled || !vsr_options_discount(opts, marks->own_bytes))
		return err;
	opts->form = VSR_FORM_NONE;
	return vsr_packet_rewrite(pkt, pkt->ack, opts);
}

int vsr_ecn_receive(struct vsr_flow *flow, struct vsr_packet *pkt,
		    const struct vsr_sending *sending, const struct vsr_window *window)
{
	struct vsr_marks *marks = &flow->marks;

	if (!vsr_packet_checksum_ok(pkt))
		return 0;
	if (vsr_marks_under_way(marks) && read_echo(flow, pkt, sending, window))
		return vsr_packet_set_flags(pkt, pkt->flags & ~TCPHDR_ECE);
	return marks->own_bytes ? discount(marks, pkt) : 0;
}

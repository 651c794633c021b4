// SPDX-License-Identifier: GPL-2.0
/* Keeps withheld segments and window updates, within bounds of memory and time. */
#include <linux/wait_bit.h>

#include "custody.h"
#include "packet/forge.h"

/* Holes may take twice the second, so that what follows them cannot crowd them out. */
#define FLOW_BYTES_MAX SZ_4M
#define ALL_BYTES_MAX SZ_32M
/* Kept packets hold routes, and so devices. The host's own timer is due by then. */
#define PATIENCE (1UL * HZ)

static atomic_t all_bytes;

static struct vsr_custody *get(struct vsr_transit *transit)
{
	struct vsr_gateway *gw = transit->flow.vn->gateway;
	struct vsr_custody *custody = transit->custody;

	if (custody || transit->gone)
		return custody;
	custody = kzalloc(sizeof(*custody), GFP_ATOMIC | __GFP_NOWARN);
	if (!custody)
		return NULL;
	INIT_DELAYED_WORK(&custody->work, gw->attend);
	__skb_queue_head_init(&custody->bursts);
	custody->transit = transit;
	refcount_inc(&transit->users);
	atomic_inc(&gw->custodies);
	transit->custody = custody;
	return custody;
}

static void set_alarm(struct vsr_custody *custody)
{
	bool has_hole = !skb_queue_empty(&custody->bursts);
	unsigned long due = has_hole ? custody->repair_due : jiffies;

	if (custody->update && (!has_hole || time_before(custody->update_due, due)))
		due = custody->update_due;
	mod_delayed_work(vsr_gateway_workqueue, &custody->work, max_t(long, due - jiffies, 0));
}

static void drop_bursts(struct vsr_custody *custody)
{
	struct sk_buff *skb;

	while ((skb = __skb_dequeue(&custody->bursts)))
		consume_skb(skb);
	atomic_sub(custody->bytes, &all_bytes);
	custody->bytes = 0;
}

static void add_burst(struct vsr_custody *custody, const struct vsr_packet *pkt, int limit)
{
	u32 segments = DIV_ROUND_UP(pkt->len, vsr_packet_segment_size(pkt));
	/* Each may be sent again as a packet of its own. */
	u32 bytes = max_t(u32, pkt->skb->truesize, segments * SKB_TRUESIZE(MAX_TCP_HEADER));
	struct sk_buff *skb;

	if (custody->bytes + bytes > FLOW_BYTES_MAX || atomic_read(&all_bytes) > limit)
		return;
	skb = pskb_copy(pkt->skb, GFP_ATOMIC | __GFP_NOWARN);
	if (!skb || !vsr_forge_detach(skb)) {
		kfree_skb(skb);
		return;
	}
	__skb_queue_tail(&custody->bursts, skb);
	custody->bytes += bytes;
	atomic_add(bytes, &all_bytes);
}

void vsr_custody_keep(struct vsr_transit *transit, struct vsr_packet *pkt, bool opens)
{
	const struct vsr_hole *hole = &transit->flow.audit.hole;
	struct vsr_custody *custody;

	/* A copy would have lost its signature, or its urgent pointer. */
	if (transit->course.agreed.is_signed || (opens && pkt->flags & TCPHDR_URG))
		return;
	custody = get(transit);
	if (!custody)
		return;
	vsr_packet_read_options(pkt);
	custody->tsval = pkt->opts.tsval;
	if (opens) {
		custody->first_tsval = custody->tsval;
		drop_bursts(custody);
		add_burst(custody, pkt, 2 * ALL_BYTES_MAX);
		custody->repair_due = jiffies + PATIENCE;
		set_alarm(custody);
	} else if (pkt->len && hole->keeping != VSR_QUEUES && !hole->all_asked) {
		add_burst(custody, pkt, ALL_BYTES_MAX);
	}
}

void vsr_custody_release(struct vsr_transit *transit)
{
	drop_bursts(transit->custody);
	set_alarm(transit->custody);
}

/* With the host's latest timestamp, as if it had sent them again itself. */
static void copy_segments(struct vsr_custody *custody, struct vsr_packet *burst,
			  struct vsr_seq_range wanted, struct sk_buff_head *repairs)
{
	u32 end = burst->seq + burst->len, size = vsr_packet_segment_size(burst);
	struct vsr_data data = { .skb = burst->skb };
	struct vsr_packet copy;
	u32 seq;

	vsr_packet_read_options(burst);
	burst->opts.tsval = custody->tsval;
	for (seq = burst->seq; before(seq, end); seq += size) {
		data.range = (struct vsr_seq_range){ seq, seq + min(size, end - seq) };
		data.offset = burst->tcp_offset + burst->header_len + seq - burst->seq;
		if (!vsr_overlap(data.range, wanted) || vsr_packet_copy(&copy, burst, &data))
			continue;
		/* The copy is ours alone and gets no longer, so these need no memory. */
		vsr_packet_rewrite(&copy, copy.ack, &burst->opts);
		if (data.range.end == end)
			vsr_packet_set_flags(&copy, copy.flags |
						    (burst->flags & (TCPHDR_PSH | TCPHDR_FIN)));
		__skb_queue_tail(repairs, copy.skb);
	}
}

void vsr_custody_repair(struct vsr_transit *transit, enum vsr_resend what, u32 ack,
			struct sk_buff_head *repairs)
{
	const struct vsr_hole *hole = &transit->flow.audit.hole;
	struct vsr_custody *custody = transit->custody;
	struct vsr_seq_range wanted = hole->range;
	struct nf_hook_state state;
	struct vsr_packet burst;
	struct sk_buff *skb;

	if (what == VSR_RESEND_ALL)
		wanted = (struct vsr_seq_range){ ack, transit->course.next };
	if (what) {
		skb_queue_walk(&custody->bursts, skb) {
			if (!vsr_forge_revive(&burst, &state, transit->flow.vn->net, skb))
				continue;
			burst.accurate_ecn = transit->course.agreed.accurate_ecn;
			copy_segments(custody, &burst, wanted, repairs);
		}
	}
	if (hole->state == VSR_HOLE_NONE || hole->state == VSR_HOLE_CLOSING) {
		vsr_custody_release(transit);
	} else if (what) {
		/* If the repair is lost, the host must learn of the hole. */
		u32 rtt_us = max(transit->course.rtt_us, transit->flow.cap.rtt_us);
		unsigned long wait = usecs_to_jiffies(2 * rtt_us) + 2;

		custody->repair_due = jiffies + min(wait, PATIENCE);
		set_alarm(custody);
	}
}

void vsr_custody_repair_in(struct vsr_transit *transit, u32 wait_us)
{
	transit->custody->repair_due = jiffies + usecs_to_jiffies(wait_us) + 1;
	set_alarm(transit->custody);
}

static struct sk_buff *copy_ack(const struct vsr_transit *transit, const struct vsr_packet *ack)
{
	struct vsr_data none = { .range = { transit->course.rcv_nxt, transit->course.rcv_nxt } };
	struct vsr_options opts = ack->opts;
	struct vsr_packet copy;

	if (vsr_packet_copy(&copy, ack, &none))
		return NULL;
	/* The host would count a D-SACK twice. */
	opts.num_sacks = 0;
	opts.form = VSR_FORM_NONE;
	if (!vsr_packet_rewrite(&copy, ack->ack, &opts) && vsr_forge_detach(copy.skb))
		return copy.skb;
	kfree_skb(copy.skb);
	return NULL;
}

/* Without memory, the host probes the window by itself. */
void vsr_custody_update_in(struct vsr_transit *transit, const struct vsr_packet *ack, u64 wait_ns)
{
	struct vsr_custody *custody = ack ? get(transit) : transit->custody;

	if (!custody)
		return;
	consume_skb(custody->update);
	custody->update = ack ? copy_ack(transit, ack) : NULL;
	if (!ack)
		return;
	custody->update_due = jiffies + min(nsecs_to_jiffies(wait_ns) + 1, PATIENCE);
	set_alarm(custody);
}

struct sk_buff *vsr_custody_attend(struct vsr_custody *custody, struct sk_buff_head *repairs)
{
	struct vsr_transit *transit = custody->transit;
	struct vsr_hole *hole = &transit->flow.audit.hole;
	struct sk_buff *update = NULL;

	if (transit->gone) {
		drop_bursts(custody);
		vsr_custody_update_in(transit, NULL, 0);
	}
	if (vsr_custody_has_hole(transit) && time_is_before_eq_jiffies(custody->repair_due)) {
		enum vsr_resend what = vsr_hole_time_out(hole, hole->range.start);

		if (what)
			vsr_custody_repair(transit, what, transit->course.una, repairs);
		else
			drop_bursts(custody);
	}
	if (custody->update && time_is_before_eq_jiffies(custody->update_due))
		swap(update, custody->update);

	if (custody->update || vsr_custody_has_hole(transit)) {
		set_alarm(custody);
	} else {
		/* It may have been queued again since it began to run. */
		cancel_delayed_work(&custody->work);
		transit->custody = NULL;
	}
	return update;
}

void vsr_custody_free(struct vsr_custody *custody)
{
	atomic_t *custodies = &custody->transit->flow.vn->gateway->custodies;

	vsr_transit_put(custody->transit);
	kfree(custody);
	if (atomic_dec_and_test(custodies))
		wake_up_var(custodies);
}

// SPDX-License-Identifier: GPL-2.0
/* Probes the host, to learn whether its packets pass here, and where it stands. */
#include "judge/plan.h"
#include "review.h"
#include "sight.h"

#define PROBE_INTERVAL (HZ / 5)
#define PROBE_PATIENCE (3 * HZ / 5)

/*
 * Any host answers an old byte with a bare ACK, which then passes here and gets a proof.
 * Without the byte, a peer could use up Linux's answers, or have the timestamp refused.
 */
static void probe(struct vsr_transit *transit, struct vsr_bare *bare)
{
	const struct vsr_course *course = &transit->course;

	transit->flow.last_job = jiffies;
	*bare = (struct vsr_bare){
		course->rcv_acked - 2, course->una, course->window, TCPHDR_ACK, true,
	};
}

static bool may_probe(const struct vsr_transit *transit)
{
	return !transit->flow.last_job || (u32)jiffies - transit->flow.last_job >= PROBE_INTERVAL;
}

/*
 * An honest peer's segments are dropped too, if the host's reach it by another route. Then
 * the host's answers to the probes do not pass here either, and no peer can arrange that.
 */
void vsr_doubt(struct vsr_transit *transit, const struct vsr_packet *pkt, struct vsr_bare *bare)
{
	const struct vsr_course *course = &transit->course;
	struct vsr_flow *flow = &transit->flow;

	if (flow->session && vsr_course_timed_out(course))
		vsr_aim_answer(flow->session, pkt, course->una, course->next);
	if (!transit->doubting)
		transit->doubted = jiffies;
	transit->doubting = true;
	if (!may_probe(transit))
		return;
	if (flow->last_job && (s32)(flow->last_job - transit->doubted) >= PROBE_PATIENCE)
		vsr_lose_sight(transit, true);
	else
		probe(transit, bare);
}

/* Once both directions pass, the host is asked where it stands. */
void vsr_watch_peer(struct vsr_transit *transit, struct vsr_packet *pkt, struct vsr_bare *bare)
{
	if (!transit->flow.guarding || !transit->host_seen || !may_probe(transit))
		return;
	transit->course.una = pkt->ack;
	transit->course.window = vsr_packet_window(pkt);
	transit->probed = true;
	transit->host_seen = false;
	vsr_packet_read_options(pkt);
	probe(transit, bare);
}

/* Only a bare ACK is sure to have the number of all that the host has sent. */
void vsr_watch_host(struct vsr_transit *transit, struct vsr_packet *pkt)
{
	struct vsr_course *course = &transit->course;
	u32 una = course->una;

	if (!transit->flow.guarding || !vsr_packet_checksum_ok(pkt))
		return;
	vsr_packet_read_options(pkt);
	if (pkt->opts.form || vsr_is_deferred(pkt->skb)) {
		transit->alone = true;
		return;
	}
	course->rcv_acked = pkt->ack;
	transit->host_seen = true;
	if (!transit->probed || vsr_packet_end(pkt) != pkt->seq)
		return;
	if (pkt->seq - una > VSR_WINDOW_MAX)
		una = pkt->seq;
	course->agreed.is_signed |= pkt->opts.is_signed;
	vsr_course_start(course, una, pkt->seq, pkt->ack);
	vsr_follow(transit);
}

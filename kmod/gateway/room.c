// SPDX-License-Identifier: GPL-2.0
/* Lowers the MSS and the path MTU that the host learns. What is still too long gets cut. */
#include <linux/icmpv6.h>
#include <net/icmp.h>
#include <net/ip6_route.h>

#include "notes.h"
#include "room.h"

/* The SYN does not tell whether there will be a timestamp, whose padding the tag could use. */
#define ROOM round_up(VSR_FORM_TAG, 4)
#define IPV4_MTU_MIN 552U
#define TELL_INTERVAL HZ

static unsigned int least_mtu(const struct vsr_packet *pkt)
{
	return vsr_packet_is_ipv4(pkt) ? IPV4_MTU_MIN : IPV6_MIN_MTU;
}

void vsr_room_in_syn(struct vsr_gateway *gw, const struct vsr_tuple *tuple, struct vsr_packet *syn,
		     u16 mss)
{
	int mtu = min_not_zero(READ_ONCE(syn->state->in->mtu), (u32)vsr_peer_mtu(gw, tuple));
	int fits = min_t(int, mss, mtu - syn->tcp_offset - sizeof(struct tcphdr)) - ROOM;

	if (fits >= TCP_MIN_MSS)
		vsr_options_set_mss(&syn->opts, fits);
}

static unsigned int route_mtu(const struct vsr_packet *pkt)
{
	const struct dst_entry *dst = skb_dst(pkt->skb);

	if (vsr_packet_is_ipv4(pkt))
		return ip_dst_mtu_maybe_forward(dst, true);
	/* Forwarding goes by the one, and the output after it by the other. */
	return max_t(u32, min(ip6_dst_mtu_maybe_forward(dst, true), dst_mtu(dst)), IPV6_MIN_MTU);
}

u16 vsr_room_for(struct vsr_transit *transit, const struct vsr_packet *pkt, bool again,
		 struct vsr_limits *limits)
{
	int mtu = min_t(u32, min_not_zero(route_mtu(pkt), (u32)transit->mtu), U16_MAX);
	int fits = mtu - pkt->tcp_offset - sizeof(struct tcphdr);
	int size = vsr_packet_segment_size(pkt);
	int room = min_t(int, fits, transit->course.agreed.mss);

	/* The host may have learnt of a narrow path from an error that did not pass here. */
	if (again && vsr_course_timed_out(&transit->course) && size >= TCP_MSS_DEFAULT)
		room = min_t(int, room, pkt->header_len - sizeof(struct tcphdr) + size);
	limits->path = max(room, TCP_MIN_SND_MSS) + sizeof(struct tcphdr);
	/* The host may be looking for a size that gets through a black hole. */
	limits->proven = again ? 0 : limits->path;
	if (likely(size + (int)vsr_options_len_with_tag(&pkt->opts) <= fits) ||
	    (transit->told && (u32)jiffies - transit->told < TELL_INTERVAL))
		return 0;
	transit->told = jiffies;
	vsr_note_peer_mtu(transit->flow.vn->gateway, &transit->flow.tuple, mtu);
	return mtu > least_mtu(pkt) ? mtu : 0;
}

/* The error passes vsr_room_in_error() like any other. */
void vsr_room_tell(const struct vsr_packet *pkt, u16 mtu)
{
	if (!vsr_packet_is_ipv4(pkt))
		icmpv6_send(pkt->skb, ICMPV6_PKT_TOOBIG, 0, mtu);
	else if (ip_hdr(pkt->skb)->frag_off & htons(IP_DF))
		icmp_send(pkt->skb, ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED, htonl(mtu));
}

void vsr_room_in_error(struct vsr_transit *transit, const struct vsr_packet *pkt,
		       const struct vsr_icmp *error)
{
	const struct vsr_course *course = &transit->course;
	struct vsr_flow *flow = &transit->flow;
	u32 mtu = max(error->mtu, least_mtu(pkt));
	bool tagged;

	spin_lock(&flow->lock);
	/* The gateway's own error is for a segment that has not reached the hook. */
	tagged = flow->session && mtu <= U16_MAX &&
		 between(error->seq, course->una, course->edge + U16_MAX);
	if (tagged) {
		transit->mtu = min_not_zero(transit->mtu, (u16)mtu);
		vsr_note_peer_mtu(flow->vn->gateway, &flow->tuple, transit->mtu);
	}
	spin_unlock(&flow->lock);
	/* Without memory, the host's segments are cut instead. */
	if (tagged && mtu > least_mtu(pkt))
		vsr_icmp_set_mtu(pkt, max_t(u32, mtu - ROOM, least_mtu(pkt)));
}

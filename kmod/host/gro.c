// SPDX-License-Identifier: GPL-2.0
/* Lets GRO merge tagged segments. */
#include <net/gro.h>

#include "gateway/forward.h"
#include "gro.h"
#include "packet/sum.h"
#include "socket/lookup.h"

/*
 * GRO refuses to merge segments whose options differ, as tags do. But the sum
 * of two neighbours' tags is the tag of the two joined. So this wraps IP's
 * GRO: it makes the tags look alike, and adds them up if the two were merged.
 * TCP's own cannot be wrapped, since IP's may call it by name.
 */

atomic_t vsr_gro_users __read_mostly;

/* A merged packet that is bridged, or forwarded with its tag, is sure to be cut again. */
static noinline bool may_start_sum(struct sk_buff *skb, const void *ip, const struct tcphdr *th,
				   bool ipv4)
{
	struct vsr_tuple tuple;

	vsr_tuple_of_headers(&tuple, ipv4, ip, th, true);
	return vsr_tuple_is_ipv4(&tuple) == ipv4 &&
	       !vsr_sum_is_paused(dev_net(skb->dev), &tuple) &&
	       (vsr_socket_receives_on(skb->dev, &tuple) ||
		vsr_gateway_receives_on(skb->dev, &tuple));
}

/* With no IPv4 options and no IPv6 extension headers, which are left unmerged. */
static __always_inline bool holds_tcp(const void *ip, bool ipv4)
{
	const struct ipv6hdr *ip6 = ip;
	const struct iphdr *ip4 = ip;

	return ipv4 ? ip4->protocol == IPPROTO_TCP && ip4->ihl == sizeof(*ip4) / 4 :
		      ip6->nexthdr == NEXTHDR_TCP;
}

static __always_inline bool have_same_ends(const void *a, const void *b, bool ipv4)
{
	const struct ipv6hdr *a6 = a, *b6 = b;
	const struct iphdr *a4 = a, *b4 = b;

	if (ipv4)
		return a4->saddr == b4->saddr && a4->daddr == b4->daddr;
	return ipv6_addr_equal(&a6->saddr, &b6->saddr) && ipv6_addr_equal(&a6->daddr, &b6->daddr) &&
	       ip6_flowlabel(a6) == ip6_flowlabel(b6);
}

/*
 * The packet that GRO will try to add this segment to. One that is still of the same
 * flow has its IP header at the same @offset. One load has both ports.
 */
static __always_inline struct sk_buff *find_held(struct list_head *head, unsigned int offset,
						 const void *ip, const struct tcphdr *th, bool ipv4)
{
	struct sk_buff *held;

	list_for_each_entry(held, head, list)
		if (NAPI_GRO_CB(held)->same_flow && holds_tcp(held->data + offset, ipv4) &&
		    have_same_ends(held->data + offset, ip, ipv4) &&
		    *(const u32 *)&tcp_hdr(held)->source == *(const u32 *)&th->source)
			return held;
	return NULL;
}

/* Where the tag stands in a header of @len bytes, or 0. */
static __always_inline unsigned int find_tag(const struct tcphdr *th, unsigned int len)
{
	const u8 *options = (const u8 *)(th + 1);
	const __be16 *word = (const __be16 *)options;

	/* What this module sends: a timestamp, and the tag. */
	if (len == sizeof(*th) + TCPOLEN_TIMESTAMP + VSR_FORM_TAG &&
	    word[0] == htons(TCPOPT_TIMESTAMP << 8 | TCPOLEN_TIMESTAMP) &&
	    word[TCPOLEN_TIMESTAMP / 2] == htons(VSR_OPT_KIND << 8 | VSR_FORM_TAG) &&
	    word[TCPOLEN_TIMESTAMP / 2 + 1] == htons(VSR_OPT_EXID))
		return TCPOLEN_TIMESTAMP + VSR_OPT_HEAD_LEN;
	return vsr_options_find(options, len - sizeof(*th), VSR_FORM_TAG);
}

static __always_inline struct sk_buff *receive(gro_receive_t original, struct list_head *head,
					       struct sk_buff *skb, bool ipv4)
{
	unsigned int ip_len = ipv4 ? sizeof(struct iphdr) : sizeof(struct ipv6hdr);
	unsigned int len, position, count, offset = skb_gro_offset(skb);
	struct vsr_elem *held_tag, earlier;
	struct sk_buff *held, *complete;
	const struct tcphdr *th;
	struct tcphdr *held_th;
	const void *ip;

	/* Every packet on the host comes through here, and most have no room for a tag. */
	if (list_empty(head) || skb_is_gso(skb) || !atomic_read(&vsr_gro_users))
		goto unchanged;
	ip = skb_gro_header(skb, offset + ip_len, offset);
	if (!ip || !holds_tcp(ip, ipv4))
		goto unchanged;
	th = skb_gro_header(skb, offset + ip_len + sizeof(*th), offset + ip_len);
	len = th ? __tcp_hdrlen(th) : 0;
	if (len < sizeof(*th) + VSR_FORM_TAG)
		goto unchanged;
	ip = skb_gro_header(skb, offset + ip_len + len, offset);
	if (!ip)
		goto unchanged;
	th = ip + ip_len;
	held = find_held(head, offset, ip, th, ipv4);
	if (!held)
		goto unchanged;
	held_th = tcp_hdr(held);
	position = held_th->doff == th->doff ? find_tag(th, len) : 0;
	if (!position || th->urg_ptr)
		goto unchanged;
	count = NAPI_GRO_CB(held)->count;
	if (held_th->urg_ptr != vsr_sum_mark(count) &&
	    (held_th->urg_ptr || count > 1 || !may_start_sum(skb, ip, th, ipv4)))
		goto unchanged;

	/* A merge needs all the other bytes equal, and so shows that this was a tag too. */
	held_tag = (void *)(held_th + 1) + position;
	earlier = *held_tag;
	*held_tag = *(const struct vsr_elem *)((const u8 *)(th + 1) + position);
	/* Two pieces of one segment. GRO merges them with no count, which the hook notices. */
	if (unlikely(earlier.low == held_tag->low && earlier.high == held_tag->high))
		goto unchanged;
	complete = original(head, skb);
	if (NAPI_GRO_CB(held)->count != count) {
		vsr_add(held_tag, &earlier);
		held_th->urg_ptr = vsr_sum_mark(count + 1);
	} else {
		*held_tag = earlier;
	}
	return complete;

unchanged:
	return original(head, skb);
}

struct sk_buff *vsr_gro_receive4(struct list_head *head, struct sk_buff *skb,
				 gro_receive_t original)
{
	return receive(original, head, skb, true);
}

struct sk_buff *vsr_gro_receive6(struct list_head *head, struct sk_buff *skb,
				 gro_receive_t original)
{
	return receive(original, head, skb, false);
}

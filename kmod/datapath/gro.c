// SPDX-License-Identifier: GPL-2.0
/*
 * GRO refuses to merge segments whose options differ, as tags do. But the sum
 * of two neighbours' tags is the tag of the two joined. So this wraps TCP's
 * GRO: it makes the tags look alike, and adds them up if the two were merged.
 *
 * An ingress shaper or NFQUEUE may cut the packet again, and each piece then has
 * the tag of the whole. So the idle urgent pointer says how many tags were added.
 */
#include <net/gro.h>
#include <net/protocol.h>

#include "gro.h"
#include "socket.h"

#define SUM_MARK 0x5600
#define SUM_COUNT_MASK 0xff
#define PAUSE (60 * HZ)
#define PAUSE_SLOTS 1024

struct wrapper {
	const struct net_offload __rcu **slot;
	const struct net_offload *original;
	struct net_offload ours;
	bool ipv4;
};

static struct wrapper wrapper4 __read_mostly = { &inet_offloads[IPPROTO_TCP], .ipv4 = true };
static struct wrapper wrapper6 __read_mostly = { &inet6_offloads[IPPROTO_TCP] };

static DEFINE_MUTEX(users_lock);
static unsigned int users;

/*
 * By peer, since a peer can forge the mark. Not in struct vsr_net, which a
 * namespace may not have yet while the module loads.
 */
static atomic64_t paused_until[PAUSE_SLOTS];

static atomic64_t *pause_of(const struct net *net, const struct vsr_tuple *tuple)
{
	return &paused_until[__ipv6_addr_jhash(&tuple->remote, net_hash_mix(net)) % PAUSE_SLOTS];
}

static __be16 sum_mark(unsigned int segments)
{
	return htons(SUM_MARK | (segments & SUM_COUNT_MASK));
}

/* BPF clears the count when it strips a tunnel's header, but cutting always sets one. */
static bool is_whole(const struct sk_buff *skb, __be16 mark)
{
	unsigned int segments = skb_shinfo(skb)->gso_segs;

	return skb_is_gso(skb) && (!segments || mark == sum_mark(segments));
}

bool vsr_gro_was_undone(const struct vsr_packet *pkt)
{
	__be16 mark = vsr_tcp_header(pkt)->urg_ptr;
	struct vsr_tuple tuple;

	if ((ntohs(mark) & ~SUM_COUNT_MASK) != SUM_MARK || pkt->flags & TCPHDR_URG ||
	    is_whole(pkt->skb, mark))
		return false;
	vsr_packet_tuple(pkt, &tuple);
	atomic64_set(pause_of(pkt->state->net, &tuple), get_jiffies_64() + PAUSE);
	return true;
}

/* A merged packet that is forwarded or bridged, even within this host, is sure to be cut again. */
static noinline bool may_start_sum(struct sk_buff *skb, const struct tcphdr *th, bool ipv4)
{
	struct vsr_tuple tuple;

	vsr_tuple_of_headers(&tuple, ipv4, skb_gro_network_header(skb), th, true);
	return vsr_tuple_is_ipv4(&tuple) == ipv4 &&
	       time_is_before_jiffies64((u64)atomic64_read(pause_of(dev_net(skb->dev), &tuple))) &&
	       vsr_socket_receives_on(skb->dev, &tuple);
}

/* The packet that TCP's GRO will try to add this segment to. One load has both ports. */
static __always_inline struct sk_buff *find_held(struct list_head *head, const struct tcphdr *th)
{
	struct sk_buff *held;

	list_for_each_entry(held, head, list)
		if (NAPI_GRO_CB(held)->same_flow &&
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
	return vsr_options_find_tag(options, len - sizeof(*th));
}

static __always_inline struct sk_buff *receive(const struct wrapper *wrapper,
					       struct list_head *head, struct sk_buff *skb)
{
	unsigned int len, position, count, offset = skb_gro_offset(skb);
	const struct tcphdr *th = skb_gro_header(skb, offset + sizeof(*th), offset);
	struct vsr_elem *held_tag, earlier;
	struct sk_buff *held, *complete;
	struct tcphdr *held_th;

	/* Every TCP packet on the host comes through here, and most have no room for a tag. */
	len = th ? __tcp_hdrlen(th) : 0;
	if (len < sizeof(*th) + VSR_FORM_TAG || skb_is_gso(skb))
		goto unchanged;
	held = find_held(head, th);
	if (!held)
		goto unchanged;
	held_th = tcp_hdr(held);
	if (held_th->doff != th->doff)
		goto unchanged;
	if (offset + len > skb_headlen(skb))
		th = skb_gro_header(skb, offset + len, offset);
	position = th ? find_tag(th, len) : 0;
	if (!position || th->urg_ptr)
		goto unchanged;
	count = NAPI_GRO_CB(held)->count;
	if (held_th->urg_ptr != sum_mark(count) &&
	    (held_th->urg_ptr || count > 1 || !may_start_sum(skb, th, wrapper->ipv4)))
		goto unchanged;

	/* A merge needs all the other bytes equal, and so shows that this was a tag too. */
	held_tag = (void *)(held_th + 1) + position;
	earlier = *held_tag;
	*held_tag = *(const struct vsr_elem *)((const u8 *)(th + 1) + position);
	complete = wrapper->original->callbacks.gro_receive(head, skb);
	if (NAPI_GRO_CB(skb)->same_flow) {
		vsr_add(held_tag, &earlier);
		held_th->urg_ptr = sum_mark(count + 1);
	} else {
		*held_tag = earlier;
	}
	return complete;

unchanged:
	return wrapper->original->callbacks.gro_receive(head, skb);
}

static struct sk_buff *receive4(struct list_head *head, struct sk_buff *skb)
{
	return receive(&wrapper4, head, skb);
}

static struct sk_buff *receive6(struct list_head *head, struct sk_buff *skb)
{
	return receive(&wrapper6, head, skb);
}

/* inet_del_offload() and inet_add_offload() would leave a gap in which GSO drops packets. */
static bool exchange(struct wrapper *wrapper, const struct net_offload *old,
		     const struct net_offload *new)
{
	return cmpxchg((const struct net_offload __force **)wrapper->slot, old, new) == old;
}

static void wrap(struct wrapper *wrapper, gro_receive_t gro_receive)
{
	const struct net_offload *found = rcu_access_pointer(*wrapper->slot);

	/* Another module's wrapper could go away beneath ours. Tagged segments then stay apart. */
	if (!found || !virt_addr_valid(found))
		return;
	if (!wrapper->original) {
		wrapper->original = found;
		wrapper->ours.callbacks.gso_segment = found->callbacks.gso_segment;
		wrapper->ours.callbacks.gro_complete = found->callbacks.gro_complete;
		wrapper->ours.callbacks.gro_receive = gro_receive;
		wrapper->ours.flags = found->flags;
	}
	exchange(wrapper, wrapper->original, &wrapper->ours);
}

void vsr_gro_get(void)
{
	mutex_lock(&users_lock);
	if (!users++) {
		wrap(&wrapper4, receive4);
		wrap(&wrapper6, receive6);
	}
	mutex_unlock(&users_lock);
}

void vsr_gro_put(void)
{
	mutex_lock(&users_lock);
	if (!--users) {
		exchange(&wrapper4, &wrapper4.ours, wrapper4.original);
		exchange(&wrapper6, &wrapper6.ours, wrapper6.original);
	}
	mutex_unlock(&users_lock);
}

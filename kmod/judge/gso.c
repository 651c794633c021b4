// SPDX-License-Identifier: GPL-2.0
/* Lets a deferred burst through software devices, and gives it its tags before any other. */
#include "gso.h"
#include "packet/deferred.h"
#include "state/tag_log.h"

bool vsr_gso_installed __read_mostly;

/* A switch in user space reads from a packet socket, and would pass the burst on untagged. */
static bool has_packet_socket_behind(struct net_device *dev)
{
	const struct net_device_ops *ops = dev->netdev_ops;
	struct net_device *peer = ops->ndo_get_peer_dev ? ops->ndo_get_peer_dev(dev) : NULL;

	return peer && !list_empty(&peer->ptype_all);
}

/*
 * Software devices, such as veth and bridges, hand a burst on to another device or to a socket.
 * They are known by taking every kind of burst, even SCTP's, which no NIC or tap does.
 */
static bool may_pass_whole(struct sk_buff *skb, netdev_features_t features)
{
	return features & NETIF_F_GSO_SCTP &&
	       skb_gso_ok(skb, features | NETIF_F_GSO_ROBUST | NETIF_F_FSO) &&
	       !has_packet_socket_behind(skb->dev);
}

/* Copies the innermost TCP header. Returns the length of the payload after it, or 0. */
static unsigned int read_header(const struct sk_buff *skb, struct tcphdr *th)
{
	int offset = skb_checksum_start_offset(skb);

	/* A firewall on the way may have made anything of the packet. */
	if (skb->ip_summed != CHECKSUM_PARTIAL || offset < 0 ||
	    skb_copy_bits(skb, offset, th, sizeof(*th)) || __tcp_hdrlen(th) < sizeof(*th) ||
	    skb_copy_bits(skb, offset + sizeof(*th), th + 1, __tcp_hdrlen(th) - sizeof(*th)))
		return 0;
	return skb->len - offset - __tcp_hdrlen(th);
}

struct sk_buff *vsr_gso_segment(struct sk_buff *skb, netdev_features_t features, vsr_gso_t gso)
{
	struct {
		struct tcphdr th;
		u8 options[VSR_OPTIONS_MAX];
	} header;
	unsigned int len, size = skb_shinfo(skb)->gso_size;
	const struct vsr_tags *tags;
	struct sk_buff *segments;

	if (!vsr_is_deferred(skb))
		return gso(skb, features);
	if (may_pass_whole(skb, features))
		return NULL;

	len = read_header(skb, (struct tcphdr *)&header);
	/* Otherwise GSO may leave pieces of several segments for the device to cut. */
	segments = gso(skb, features & ~NETIF_F_GSO_MASK);
	if (IS_ERR_OR_NULL(segments) || !len)
		return segments ?: ERR_PTR(-EINVAL);

	/* If the session has ended or a firewall has stripped the option, the peer falls back. */
	tags = vsr_ticket_redeem(vsr_deferred_ticket(&header.th), len);
	vsr_deferred_finish(segments, &header.th, len, size,
			    tags && tags->size == size ? tags->tag : NULL);
	return segments;
}

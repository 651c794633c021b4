// SPDX-License-Identifier: GPL-2.0
/*
 * A switch in user space between two devices. It copies each burst out and in again, whole.
 * On request it merges or splits TCP segments, as NICs and middleboxes do, or drops those that
 * a short reassembly queue would.
 */
#include "../common/util.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/virtio_net.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stddef.h>

#define IDLE_LIMIT_MS	60000
#define MERGE_WAIT_MS	2
#define MAX_KEPT	1024

#define USAGE "usage: relay DEVICE DEVICE [merge | merge-gso | split BYTES | keep N]\n" \
	"  These act on what comes from the first device:\n" \
	"  merge      join two segments, under the first one's header\n" \
	"  merge-gso  the same, and tell the kernel the size of the first\n" \
	"  split      cut segments into pieces, each with a copy of the header\n" \
	"  keep       pass only N segments behind a gap, up to 1024; one connection at a time"

struct frame {
	struct virtio_net_hdr vnet;
	struct ethhdr eth;
	u8 ip[128 * KIB];
	size_t len;	/* from the IP header on */
};

static bool is_ipv4(const struct frame *frame)
{
	return frame->eth.h_proto == htons(ETH_P_IP);
}

static size_t ip_len(const struct frame *frame)
{
	return is_ipv4(frame) ? sizeof(struct iphdr) : sizeof(struct ip6_hdr);
}

static struct tcphdr *tcp_of(struct frame *frame)
{
	return (struct tcphdr *)(frame->ip + ip_len(frame));
}

static size_t headers_len(struct frame *frame)
{
	return ip_len(frame) + (size_t)tcp_of(frame)->doff * 4;
}

static bool is_tcp(const struct frame *frame)
{
	size_t protocol = is_ipv4(frame) ? offsetof(struct iphdr, protocol) :
					   offsetof(struct ip6_hdr, ip6_nxt);

	return (is_ipv4(frame) || frame->eth.h_proto == htons(ETH_P_IPV6)) &&
	       frame->ip[protocol] == IPPROTO_TCP;
}

/* 0 for all but a single TCP segment with data. */
static size_t payload_len(struct frame *frame)
{
	if (!is_tcp(frame) || frame->vnet.gso_type)
		return 0;
	return frame->len - headers_len(frame);
}

static u16 sum(const u8 *bytes, size_t len, u32 total)
{
	for (size_t i = 0; i < len; i += 2)
		total += bytes[i] << 8 | bytes[i + 1];
	while (total >> 16)
		total = (total & 0xffff) + (total >> 16);
	return total;
}

/* Mends IP's header, and leaves TCP's checksum to the kernel. */
static void set_len(struct frame *frame, size_t len)
{
	size_t addresses = is_ipv4(frame) ? 8 : 32, tcp_len = len - ip_len(frame);
	struct ip6_hdr *ip6 = (struct ip6_hdr *)frame->ip;
	struct iphdr *ip4 = (struct iphdr *)frame->ip;

	frame->len = len;
	if (is_ipv4(frame)) {
		ip4->tot_len = htons(len);
		ip4->check = 0;
		ip4->check = ~htons(sum(frame->ip, sizeof(*ip4), 0));
	} else {
		ip6->ip6_plen = htons(tcp_len);
	}
	tcp_of(frame)->check = htons(sum(frame->ip + ip_len(frame) - addresses, addresses,
					 IPPROTO_TCP + tcp_len));
	frame->vnet = (struct virtio_net_hdr){
		.flags = VIRTIO_NET_HDR_F_NEEDS_CSUM,
		.csum_start = ETH_HLEN + ip_len(frame),
		.csum_offset = offsetof(struct tcphdr, check),
	};
}

static int open_port(const char *device)
{
	struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETH_P_ALL),
		.sll_ifindex = (int)if_nametoindex(device),
	};
	int fd = socket(AF_PACKET, SOCK_RAW, 0), on = 1, room = 16 * MIB;

	if (fd < 0 || !address.sll_ifindex ||
	    setsockopt(fd, SOL_PACKET, PACKET_VNET_HDR, &on, sizeof(on)) ||
	    setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof(on)) ||
	    setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof(room)) ||
	    bind(fd, (struct sockaddr *)&address, sizeof(address)))
		err(EXIT_SETUP, "%s", device);
	return fd;
}

static void receive(int fd, struct frame *frame)
{
	ssize_t len = read(fd, frame, offsetof(struct frame, len));

	if (len < (ssize_t)offsetof(struct frame, ip))
		err(EXIT_FAILURE, "receiving");
	frame->len = len - offsetof(struct frame, ip);
}

static void transmit(int fd, const struct frame *frame)
{
	if (write(fd, frame, offsetof(struct frame, ip) + frame->len) < 0)
		err(EXIT_FAILURE, "sending");
}

static void split(int to, struct frame *frame, size_t size)
{
	size_t left = payload_len(frame), headers = left ? headers_len(frame) : 0;
	struct tcphdr *tcp = tcp_of(frame);
	bool fin = tcp->fin;

	while (left > size) {
		tcp->fin = false;
		set_len(frame, headers + size);
		transmit(to, frame);
		left -= size;
		memmove(frame->ip + headers, frame->ip + headers + size, left);
		tcp->seq = htonl(ntohl(tcp->seq) + size);
		tcp->fin = fin;
		set_len(frame, headers + left);
	}
	transmit(to, frame);
}

static void merge(int from, int to, struct frame *first, bool tell)
{
	size_t len = payload_len(first), more;
	static struct frame next;

	if (!len || poll(&(struct pollfd){ from, POLLIN, 0 }, 1, MERGE_WAIT_MS) <= 0) {
		transmit(to, first);
		return;
	}
	receive(from, &next);
	more = payload_len(&next);
	if (!more || tcp_of(&next)->dest != tcp_of(first)->dest ||
	    ntohl(tcp_of(&next)->seq) != (u32)(ntohl(tcp_of(first)->seq) + len)) {
		transmit(to, first);
		transmit(to, &next);
		return;
	}
	memcpy(first->ip + first->len, next.ip + headers_len(&next), more);
	tcp_of(first)->fin = tcp_of(&next)->fin;
	set_len(first, first->len + more);
	if (tell) {
		first->vnet.gso_type = is_ipv4(first) ? VIRTIO_NET_HDR_GSO_TCPV4 :
							VIRTIO_NET_HDR_GSO_TCPV6;
		first->vnet.gso_size = len;
	}
	transmit(to, first);
}

static bool after(u32 a, u32 b)
{
	return (int32_t)(a - b) > 0;
}

/* What a receiver would hold, had it got all that we passed. */
static struct {
	u32 next;
	size_t count;
	struct { u32 start, end; } kept[MAX_KEPT];
} queue;

static void queue_advance(u32 end)
{
	size_t i = 0;

	if (after(end, queue.next))
		queue.next = end;
	while (i < queue.count) {
		if (after(queue.kept[i].start, queue.next)) {
			i++;
			continue;
		}
		if (after(queue.kept[i].end, queue.next))
			queue.next = queue.kept[i].end;
		queue.kept[i] = queue.kept[--queue.count];
		/* The segments that were passed over may be in order now. */
		i = 0;
	}
}

/* Returns whether a receiver with room for @limit segments behind a gap would take this one. */
static bool queue_admits(struct frame *frame, size_t limit)
{
	const struct tcphdr *tcp = tcp_of(frame);
	u32 start = ntohl(tcp->seq), end = start + payload_len(frame);

	if (is_tcp(frame) && tcp->syn) {
		queue.next = end + 1;
		queue.count = 0;
		return true;
	}
	if (start == end)
		return true;
	if (!after(start, queue.next)) {
		queue_advance(end);
		return true;
	}
	if (queue.count == limit)
		return false;
	/* A duplicate takes no room. */
	for (size_t i = 0; i < queue.count; i++)
		if (!after(queue.kept[i].start, start) && !after(end, queue.kept[i].end))
			return true;
	queue.kept[queue.count].start = start;
	queue.kept[queue.count++].end = end;
	return true;
}

int main(int argc, char **argv)
{
	const char *mode = argc > 3 ? argv[3] : "";
	bool tell = !strcmp(mode, "merge-gso"), merges = tell || !strcmp(mode, "merge");
	size_t size = argc == 5 && !strcmp(mode, "split") ? strtoul(argv[4], NULL, 10) : 0;
	size_t keep = argc == 5 && !strcmp(mode, "keep") ? strtoul(argv[4], NULL, 10) : 0;
	static struct frame frame;
	struct pollfd ports[2];

	if (argc != 3 + merges + (size || keep ? 2 : 0) || keep > MAX_KEPT)
		errx(EXIT_SETUP, USAGE);
	for (int i = 0; i < 2; i++)
		ports[i] = (struct pollfd){ .fd = open_port(argv[1 + i]), .events = POLLIN };
	if (daemon(1, 1))
		err(EXIT_SETUP, "daemon");
	while (poll(ports, 2, IDLE_LIMIT_MS) > 0) {
		for (int i = 0; i < 2; i++) {
			if (!ports[i].revents)
				continue;
			receive(ports[i].fd, &frame);
			if (!i && merges)
				merge(ports[0].fd, ports[1].fd, &frame, tell);
			else if (!i && size)
				split(ports[1].fd, &frame, size);
			else if (i || !keep || queue_admits(&frame, keep))
				transmit(ports[!i].fd, &frame);
		}
	}
	return 0;
}

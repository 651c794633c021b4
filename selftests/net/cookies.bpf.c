// SPDX-License-Identifier: GPL-2.0
/* A tc program that takes every bare IPv4 ACK at a listener for a valid SYN cookie. */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/tcp.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

/* The kernel's own types, which libbpf matches by name and size. */
struct sock {
	int opaque;
};

struct bpf_tcp_req_attrs {
	__u32 timestamps[2];
	__u16 mss;
	__u8 options[10];
};

int bpf_sk_assign_tcp_reqsk(struct __sk_buff *skb, struct sock *sk,
			    struct bpf_tcp_req_attrs *attrs, int attrs__sz) __ksym;

char terms[] SEC("license") = "GPL";

SEC("tc")
int accept_cookie(struct __sk_buff *skb)
{
	struct bpf_tcp_req_attrs attrs = { .mss = 1460 };
	struct bpf_sock_tuple tuple = {};
	struct bpf_sock *found;
	void *listener;
	struct {
		struct iphdr ip;
		struct tcphdr tcp;
	} packet;

	if (skb->protocol != bpf_htons(ETH_P_IP) ||
	    bpf_skb_load_bytes(skb, ETH_HLEN, &packet, sizeof(packet)) ||
	    packet.ip.protocol != IPPROTO_TCP || packet.tcp.syn || packet.tcp.rst || packet.tcp.fin)
		return 0;
	tuple.ipv4.saddr = packet.ip.saddr;
	tuple.ipv4.daddr = packet.ip.daddr;
	tuple.ipv4.sport = packet.tcp.source;
	tuple.ipv4.dport = packet.tcp.dest;
	found = bpf_skc_lookup_tcp(skb, &tuple, sizeof(tuple.ipv4), BPF_F_CURRENT_NETNS, 0);
	if (!found)
		return 0;
	listener = found->state == BPF_TCP_LISTEN ? bpf_skc_to_tcp_sock(found) : NULL;
	if (listener)
		bpf_sk_assign_tcp_reqsk(skb, listener, &attrs, sizeof(attrs));
	bpf_sk_release(found);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
/* An XDP program that passes every packet. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

SEC("xdp")
int pass(struct xdp_md *packet)
{
	return XDP_PASS;
}

// SPDX-License-Identifier: GPL-2.0
/* Counts the host's bytes and sees its resets, before a flooded path can lose them. */
#include "liar.h"

#include <net/ethernet.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <linux/filter.h>
#include <linux/if_packet.h>

static u64 base;

/* Since meter_open(). */
u64 meter_bytes(void)
{
	FILE *file = fopen("/proc/self/net/dev", "r");
	size_t len = strlen(cfg.meter);
	char line[512];

	if (!file)
		err(EXIT_SETUP, "cannot read the devices' counters");
	while (fgets(line, sizeof(line), file)) {
		const char *name = line + strspn(line, " ");

		if (!strncmp(name, cfg.meter, len) && name[len] == ':') {
			fclose(file);
			return strtoull(name + len + 1, NULL, 10) - base;
		}
	}
	errx(EXIT_SETUP, "--meter: no device %s", cfg.meter);
}

/* Returns a socket that is readable once an RST from the host's port has come in. */
int meter_open(void)
{
	u32 tcp = cfg.ipv6 ? 40 : 20, protocol = cfg.ipv6 ? 6 : 9;
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, tcp + 13),
		BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, TCP_RST, 0, 5),
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, protocol),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_TCP, 0, 3),
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, tcp),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, cfg.dport, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, 1),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog filter = { ARRAY_SIZE(code), code };
	struct sockaddr_ll device = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(cfg.ipv6 ? ETH_P_IPV6 : ETH_P_IP),
		.sll_ifindex = if_nametoindex(cfg.meter),
	};
	int fd = socket(AF_PACKET, SOCK_DGRAM, 0);

	base = meter_bytes();
	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) ||
	    bind(fd, (struct sockaddr *)&device, sizeof(device)))
		err(EXIT_SETUP, "cannot watch %s", cfg.meter);
	return fd;
}

// SPDX-License-Identifier: GPL-2.0
/* A switch in user space between two devices. It copies each burst out and in again, whole. */
#include "../common/util.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <poll.h>

#define IDLE_LIMIT_MS 60000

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

static void forward(int from, int to)
{
	static u8 frame[128 * KIB];
	ssize_t len = read(from, frame, sizeof(frame));

	if (len < 0 || write(to, frame, len) != len)
		err(EXIT_FAILURE, "forwarding");
}

int main(int argc, char **argv)
{
	struct pollfd ports[2];

	if (argc != 3)
		errx(EXIT_SETUP, "usage: relay DEVICE DEVICE");
	for (int i = 0; i < 2; i++)
		ports[i] = (struct pollfd){ .fd = open_port(argv[1 + i]), .events = POLLIN };
	if (daemon(1, 1))
		err(EXIT_SETUP, "daemon");
	while (poll(ports, 2, IDLE_LIMIT_MS) > 0)
		for (int i = 0; i < 2; i++)
			if (ports[i].revents)
				forward(ports[i].fd, ports[!i].fd);
	return 0;
}

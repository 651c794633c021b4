// SPDX-License-Identifier: GPL-2.0
/* The only way in or out: an existing TUN device in a test's own namespace. */
#include "liar.h"

#include <fcntl.h>
#include <net/if.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <linux/if_tun.h>

static int tun, source;

/* Attaching raises the carrier, but the qdisc drops until a worker notices. */
static void wait_until_running(struct ifreq *ifr)
{
	int fd = socket(AF_INET, SOCK_DGRAM, 0);

	for (int tries = 0; tries < 300; tries++) {
		if (ioctl(fd, SIOCGIFFLAGS, ifr))
			err(EXIT_SETUP, "cannot read the flags of %s", ifr->ifr_name);
		sleep_us(10 * MSEC);
		if (ifr->ifr_flags & IFF_RUNNING) {
			close(fd);
			return;
		}
	}
	errx(EXIT_SETUP, "%s is down", ifr->ifr_name);
}

void tun_open(const char *name)
{
	struct ifreq ifr = { .ifr_flags = IFF_TUN | IFF_NO_PI };

	require_own_namespace();
	/* TUNSETIFF would create a device that is missing. */
	if (strlen(name) >= IFNAMSIZ || !if_nametoindex(name))
		errx(EXIT_SETUP, "no device %s; make it with ip tuntap add mode tun", name);
	memcpy(ifr.ifr_name, name, strlen(name));
	tun = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
	if (tun < 0)
		err(EXIT_SETUP, "cannot open /dev/net/tun");
	if (ioctl(tun, TUNSETIFF, &ifr))
		err(EXIT_SETUP, "cannot attach to %s as a TUN device", name);
	wait_until_running(&ifr);
	source = tun;
}

int tun_fd(void)
{
	return tun;
}

/* For one connection of many: @fd brings its share of the packets, and then its end. */
void tun_read_from(int fd)
{
	source = fd;
}

void tun_write(const u8 *packet, size_t len)
{
	if (write(tun, packet, len) < 0)
		err(EXIT_SETUP, "cannot write to %s", cfg.tun);
}

/* Returns 0 if nothing came by @deadline. Keeps conn.now current. */
size_t tun_read(u8 *packet, u64 deadline)
{
	struct pollfd pfd = { .fd = source, .events = POLLIN };
	struct timespec wait;
	ssize_t len = 0;

	conn.now = now_us();
	wait = to_timespec(max(deadline, conn.now) - conn.now);
	if (ppoll(&pfd, 1, &wait, NULL) > 0) {
		len = read(source, packet, MAX_PACKET);
		conn.stop = !len;
	}
	if (len < 0 && errno != EAGAIN)
		err(EXIT_SETUP, "cannot read from %s", cfg.tun);
	conn.now = now_us();
	return len < 0 ? 0 : len;
}

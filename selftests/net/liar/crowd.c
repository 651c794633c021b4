// SPDX-License-Identifier: GPL-2.0
/* Many connections: a process for each, fed by this one from the TUN device. */
#include "liar.h"

#include <poll.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/wait.h>

#define METER_PERIOD	(20 * MSEC)

enum { POLL_TUN, POLL_METER, POLL_SLOTS };

/* Packets go down each socket, and the result comes up. */
static struct pollfd fds[POLL_SLOTS + MAX_PARALLEL];
static struct pollfd *const sockets = fds + POLL_SLOTS;
static u16 ports[MAX_PARALLEL];
static u64 started, running;

static void hop(void)
{
	u8 random[16];

	if (getrandom(random, sizeof(random), 0) != sizeof(random))
		err(EXIT_SETUP, "getrandom");
	for (u64 bit = cfg.hop; bit < (cfg.ipv6 ? 128 : 32); bit++)
		cfg.saddr[bit / 8] ^= random[bit / 8] & 0x80 >> bit % 8;
}

static void run_child(int fd, u16 port, u64 deadline)
{
	/* Or a sibling would keep us from seeing the end of our socket. */
	for (size_t i = POLL_METER; i < POLL_SLOTS + cfg.parallel; i++)
		if (fds[i].fd >= 0)
			close(fds[i].fd);
	if (cfg.hop)
		hop();
	cfg.sport = port;
	cfg.after -= min(cfg.after, res.received);
	cfg.max_ms = min((deadline - conn.now) / MSEC + 1, cfg.conn_ms ? cfg.conn_ms : NEVER);
	conn.iss += started * 0x1000193;
	res = (struct result){ .wire_at_lie = NEVER };
	tun_read_from(fd);
	conn_run();
	_exit(write(fd, &res, sizeof(res)) < 0);
}

static void start(size_t slot, u64 deadline)
{
	int pair[2], size = 4 * MIB;
	pid_t pid;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, pair) ||
	    setsockopt(pair[0], SOL_SOCKET, SO_SNDBUFFORCE, &size, sizeof(size)))
		err(EXIT_SETUP, "cannot make a socket pair");
	sockets[slot].fd = pair[0];
	ports[slot] = 1 + (cfg.sport - 1 + started++) % 65535;
	pid = fork();
	if (pid < 0)
		err(EXIT_SETUP, "fork");
	if (!pid)
		run_child(pair[1], ports[slot], deadline);
	close(pair[1]);
	running++;
}

static void add_result(const struct result *one)
{
	const struct result before = res;
	const struct result *first = before.false_claims ? &before : one;

	for (size_t i = 0; i < sizeof(res) / sizeof(u64); i++)
		((u64 *)&res)[i] += ((const u64 *)one)[i];
	res.rtt = before.rtt ? before.rtt : one->rtt;
	res.max_packet = max(before.max_packet, one->max_packet);
	res.max_flight = max(before.max_flight, one->max_flight);
	res.wire_at_lie = min(before.wire_at_lie, one->wire_at_lie);
	res.first_lie_at = first->first_lie_at;
	res.received_at_first_lie = first->received_at_first_lie;
}

static void collect(size_t slot)
{
	struct result one;
	ssize_t len = read(sockets[slot].fd, &one, sizeof(one));

	/* Packets that it left unread are reported first, as an error. */
	if (len < 0 && errno == ECONNRESET)
		len = read(sockets[slot].fd, &one, sizeof(one));
	if (len != sizeof(one))
		errx(EXIT_SETUP, "the connection from port %u left no result", ports[slot]);
	add_result(&one);
	close(sockets[slot].fd);
	sockets[slot].fd = -1;
	running--;
	wait(NULL);
}

static void pass_packets(void)
{
	static u8 packet[MAX_PACKET];
	ssize_t len;

	while ((len = read(tun_fd(), packet, sizeof(packet))) > 0) {
		u16 port = ip_port(packet, len);

		for (size_t i = 0; i < cfg.parallel; i++)
			if (sockets[i].fd >= 0 && ports[i] == port)
				send(sockets[i].fd, packet, len, MSG_DONTWAIT | MSG_NOSIGNAL);
	}
}

/* Returns whether the meter says that the run is over. */
static bool read_meter(void)
{
	static u64 next;

	if (fds[POLL_METER].revents) {
		res.wire_at_reset = meter_bytes();
		/* It stays open, because closing it would stall us for milliseconds. */
		fds[POLL_METER].fd = -1;
		if (cfg.until_reset)
			return true;
	}
	if (!cfg.max_wire || conn.now < next)
		return false;
	next = conn.now + METER_PERIOD;
	return meter_bytes() >= cfg.max_wire;
}

void crowd_run(void)
{
	u64 deadline = conn.now + cfg.max_ms * MSEC;

	for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
		fds[i] = (struct pollfd){ .fd = -1, .events = POLLIN };
	fds[POLL_TUN].fd = tun_fd();
	if (cfg.meter)
		fds[POLL_METER].fd = meter_open();
	do {
		for (size_t i = 0; i < cfg.parallel && started < cfg.conns; i++)
			if (sockets[i].fd < 0)
				start(i, deadline);
		if (poll(fds, POLL_SLOTS + cfg.parallel, METER_PERIOD / MSEC) < 0)
			err(EXIT_SETUP, "poll");
		conn.now = now_us();
		if (fds[POLL_TUN].revents)
			pass_packets();
		for (size_t i = 0; i < cfg.parallel; i++)
			if (sockets[i].revents)
				collect(i);
	} while (!read_meter() && conn.now < deadline && (running || started < cfg.conns));

	for (size_t i = 0; i < cfg.parallel; i++) {
		if (sockets[i].fd < 0)
			continue;
		shutdown(sockets[i].fd, SHUT_WR);
		collect(i);
	}
	if (!cfg.meter)
		return;
	/* Until our resets arrive, the host goes on sending. */
	sleep_us(res.rtt);
	res.wire = meter_bytes();
}

// SPDX-License-Identifier: GPL-2.0
/* Just enough active FTP to make a NAT helper rewrite the control connection. */
#include "xfer.h"

#include <arpa/inet.h>

#define LINE	128

static int say(int fd, const char *line)
{
	return send(fd, line, strlen(line), 0) < 0 ? -errno : 0;
}

/* The ends take turns, so nothing follows the line. */
static int hear(int fd, char *line, const char *prefix)
{
	size_t len = 0;

	do {
		long n = or_errno(recv(fd, line + len, LINE - 1 - len, 0));

		if (n <= 0)
			return n ? (int)n : -ENODATA;
		len += n;
	} while (line[len - 1] != '\n');
	line[len] = '\0';
	return strncmp(line, prefix, strlen(prefix)) ? -EPROTO : 0;
}

/* One line, which @speaker says and the other end expects. */
static int turn(const struct end *end, int fd, const struct end *speaker, const char *text)
{
	char line[LINE];

	return end == speaker ? say(fd, text) : hear(fd, line, text);
}

static void format_port(char *line, const union address *addr)
{
	const u8 *ip = (const u8 *)&addr->v4.sin_addr;
	unsigned int port = ntohs(addr->v4.sin_port);
	char text[INET6_ADDRSTRLEN];

	if (addr->any.sa_family == AF_INET)
		snprintf(line, LINE, "PORT %u,%u,%u,%u,%u,%u\r\n",
			 ip[0], ip[1], ip[2], ip[3], port >> 8, port & 255);
	else
		snprintf(line, LINE, "EPRT |2|%s|%u|\r\n",
			 inet_ntop(AF_INET6, &addr->v6.sin6_addr, text, sizeof(text)), port);
}

static bool parse_port(char *line, union address *addr)
{
	char *p = line + strlen("PORT"), *bar;
	u8 bytes[6];

	if (!strncmp(line, "EPRT |2|", 8)) {
		bar = strchr(line + 8, '|');
		if (!bar)
			return false;
		*bar = '\0';
		return address_parse(addr, line + 8, strtoul(bar + 1, NULL, 10));
	}
	if (strncmp(line, "PORT ", 5) != 0)
		return false;
	for (size_t i = 0; i < sizeof(bytes); i++) {
		if (*p != (i ? ',' : ' '))
			return false;
		bytes[i] = strtoul(p + 1, &p, 10);
	}
	address_parse(addr, "0.0.0.0", bytes[4] << 8 | bytes[5]);
	memcpy(&addr->v4.sin_addr, bytes, 4);
	return true;
}

static bool same_host(const union address *a, const union address *b)
{
	if (a->any.sa_family != b->any.sa_family)
		return false;
	if (a->any.sa_family == AF_INET)
		return a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr;
	return IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr);
}

static int connect_back(int control, const union address *local)
{
	union address peer = {}, wanted;
	socklen_t len = sizeof(peer);
	char line[LINE];
	int ret = hear(control, line, "");

	if (ret)
		return ret;
	if (!parse_port(line, &wanted))
		return -EPROTO;
	/* Never connect to a third party. Behind NAT, this shows that the helper ran. */
	if (getpeername(control, &peer.any, &len) || !same_host(&peer, &wanted))
		return -EACCES;
	ret = say(control, "200 OK\r\n");
	return ret ? ret : socket_connect(&server, local, &wanted);
}

static int await_server(int control, union address *local)
{
	int listener = socket_listen(&client, local), ret;
	socklen_t len = sizeof(*local);
	char line[LINE];

	if (listener < 0)
		return listener;
	getsockname(listener, &local->any, &len);
	format_port(line, local);
	ret = say(control, line);
	if (!ret)
		ret = hear(control, line, "200");
	if (!ret)
		ret = socket_accept(listener);
	close(listener);
	return ret;
}

/* Returns the data connection. */
int ftp_open_data(const struct end *end, int control)
{
	union address local = {};
	socklen_t len = sizeof(local);
	int ret = turn(end, control, &server, "220 xfer\r\n");

	/* The helper only reads a command that follows a line it has seen end. */
	if (!ret)
		ret = turn(end, control, &client, "USER test\r\n");
	if (!ret)
		ret = turn(end, control, &server, "230 OK\r\n");
	if (ret)
		return ret;
	getsockname(control, &local.any, &len);
	local.v4.sin_port = 0;
	return end == &server ? connect_back(control, &local) : await_server(control, &local);
}

/* Shows that the control connection outlived the shift of its sequence numbers. */
int ftp_finish(const struct end *end, int control)
{
	int ret = turn(end, control, &client, "QUIT\r\n");

	return ret ? ret : turn(end, control, &server, "221 Bye\r\n");
}

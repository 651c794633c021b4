// SPDX-License-Identifier: GPL-2.0
/* Checks the path to a server, by connecting to it. */

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "checks.h"
#include "netlink.h"
#include "stats.h"

/* Long enough for the module to retransmit the SYN without the option. */
#define CONNECT_SECONDS	20
#define ANSWER_MS	4000
#define POLL_MS		50

/* Returns a socket, or -1 and errno. */
static int dial(const struct prefix *host, __u16 port)
{
	struct sockaddr_in6 to = prefix_sockaddr(host, port);
	struct timeval limit = { .tv_sec = CONNECT_SECONDS };
	int fd = socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0), off = 0, error;

	if (fd < 0)
		return -1;
	setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof(off));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit));
	if (!connect(fd, (struct sockaddr *)&to, sizeof(to)))
		return fd;
	error = errno == EINPROGRESS ? ETIMEDOUT : errno;
	close(fd);
	errno = error;
	return -1;
}

/* Leaves @conn empty if the module does not track @fd. */
static int find_conn(int fd, struct record *conn)
{
	struct records conns = {};
	int err = nl_dump(VSR_CMD_CONN_GET, &conns);
	__u64 id = 0;

	getsockopt(fd, SOL_SOCKET, SO_COOKIE, &id, &(socklen_t){ sizeof(id) });
	*conn = (struct record){};
	for (size_t i = 0; !err && i < conns.count; i++)
		if (conns.at[i].value[VSR_A_ID] == id)
			*conn = conns.at[i];
	free(conns.at);
	return err;
}

static struct tcp_info tcp_info(int fd)
{
	struct tcp_info info = {};

	getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){ sizeof(info) });
	return info;
}

/* A keepalive probe makes any server send a segment, and gives its application no data. */
static bool draw_answer(int fd)
{
	int one = 1;

	setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &one, sizeof(one));
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &one, sizeof(one));
	setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &one, sizeof(one));
	for (unsigned int waited = POLL_MS; waited <= ANSWER_MS; waited += POLL_MS) {
		usleep(POLL_MS * 1000);
		if (tcp_info(fd).tcpi_last_ack_recv + POLL_MS < waited)
			return true;
	}
	return false;
}

static int judge_path(struct report *report, int fd, bool answered, bool paused, bool blocked)
{
	struct record conn;
	int err = find_conn(fd, &conn);

	if (err)
		return err;
	if (!conn.has[VSR_A_ID] || conn.value[VSR_A_MODE] == VSR_MODE_OFF)
		tell(report, "path", PROBLEM,
		     "name another host; see \"vsr rule\" and \"vsr monitor\"",
		     "not tested: the address is local, its mode is off, or the connection ended");
	else if (conn.value[VSR_A_FALLBACK] && !blocked)
		tell(report, "path", PROBLEM, LET_PASS,
		     "the option is stripped or changed after the handshake");
	else if (conn.value[VSR_A_FALLBACK] ||
		 (conn.value[VSR_A_PEER] == VSR_PEER_VERIFIED && !answered))
		tell(report, "path", PROBLEM, LET_PASS,
		     "segments with the option are dropped after the handshake");
	else if (conn.value[VSR_A_PEER] == VSR_PEER_VERIFIED)
		tell(report, "path", OK, NULL, "the option passes both ways");
	else if (paused)
		tell(report, "path", PROBLEM, LET_PASS,
		     "offers to this port are paused, since the path has blocked the option");
	else if (blocked)
		tell(report, "path", PROBLEM, "if that happens again, " LET_PASS,
		     "the SYN with the option was lost or refused, and one without it got through");
	else
		tell(report, "path", PROBLEM,
		     "run \"vsr check\" on the peer; if that passes, " LET_PASS,
		     "the SYN-ACK has no option: it was not offered, not answered, or stripped");
	return 0;
}

int check_path(struct report *report, const struct record *args)
{
	__u64 before[__VSR_C_COUNT] = {}, after[__VSR_C_COUNT] = {};
	int fd, err = stats_read(before);
	bool answered;

	if (err)
		return err;
	fd = dial(&args->dst, args->value[VSR_A_DPORT]);
	if (fd < 0) {
		tell(report, "path", PROBLEM, "name a port on which the peer listens",
		     "cannot connect: %s", strerror(errno));
		return 0;
	}
	answered = draw_answer(fd);
	err = stats_read(after) ?:
	      judge_path(report, fd, answered,
			 after[VSR_C_OFFERS_SKIPPED] > before[VSR_C_OFFERS_SKIPPED],
			 after[VSR_C_OFFERS_BLOCKED] > before[VSR_C_OFFERS_BLOCKED]);
	close(fd);
	return err;
}

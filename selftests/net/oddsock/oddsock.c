// SPDX-License-Identifier: GPL-2.0
/* Does to a server's socket what few applications do, and reports its pacing limit. */
#include "../common/util.h"

#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <sys/socket.h>

#define USAGE "usage: oddsock restore|reconnect|overflow|ulp " \
	      "SERVER_NETNS CLIENT_NETNS ADDRESS PORT [PAUSE_MS]"
/* The application's own limit, in bytes per second. */
#define OWN_RATE 4000000000ULL
#define MESSAGE 100

#define MUST(call) must(call, #call)

struct address {
	struct sockaddr_storage storage;
	socklen_t len;
};

static const char *server_ns, *client_ns;
static struct address server;
static u64 pause_us;

static int must(long result, const char *call)
{
	if (result < 0)
		err(EXIT_SETUP, "%s", call);
	return (int)result;
}

static struct sockaddr *sa(struct address *address)
{
	return (struct sockaddr *)&address->storage;
}

static struct address address_of(int fd, int (*get)(int fd, __SOCKADDR_ARG sa, socklen_t *len))
{
	struct address address = { .len = sizeof(address.storage) };

	MUST(get(fd, sa(&address), &address.len));
	return address;
}

/* The port stands at the same place in both families. */
static struct address with_port(struct address address, u16 port)
{
	((struct sockaddr_in *)sa(&address))->sin_port = htons(port);
	return address;
}

static void set_tcp(int fd, int option, int value)
{
	MUST(setsockopt(fd, IPPROTO_TCP, option, &value, sizeof(value)));
}

static int socket_in(const char *ns)
{
	int dir = MUST(open("/run/netns", O_RDONLY)), fd = MUST(openat(dir, ns, O_RDONLY));
	struct timeval limit = { .tv_sec = 20 };

	MUST(setns(fd, CLONE_NEWNET));
	close(fd);
	close(dir);
	fd = MUST(socket(sa(&server)->sa_family, SOCK_STREAM, 0));
	MUST(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit)));
	return fd;
}

static int listen_on(int fd, struct address at)
{
	MUST(bind(fd, sa(&at), at.len));
	MUST(listen(fd, 1));
	return fd;
}

static int dial(int fd, struct address to)
{
	MUST(connect(fd, sa(&to), to.len));
	return fd;
}

static long long max_rate(int fd)
{
	long long rate = 0;

	MUST(getsockopt(fd, SOL_SOCKET, SO_MAX_PACING_RATE, &rate, &(socklen_t){ sizeof(rate) }));
	return rate;
}

static int exchange(int from, int to)
{
	char message[MESSAGE] = "";

	MUST(send(from, message, sizeof(message), 0));
	return MUST(recv(to, message, sizeof(message), MSG_WAITALL));
}

static void report(int served, int client)
{
	printf("received=%d ", exchange(served, client));
	printf("max_pacing_rate=%lld\n", max_rate(served));
}

static void restore(int served, int client)
{
	struct address peer = address_of(served, getpeername);
	int copy = socket_in(server_ns);

	set_tcp(served, TCP_REPAIR, 1);
	set_tcp(copy, TCP_REPAIR, 1);
	for (int queue = TCP_RECV_QUEUE; queue <= TCP_SEND_QUEUE; queue++) {
		int seq = 0;

		set_tcp(served, TCP_REPAIR_QUEUE, queue);
		set_tcp(copy, TCP_REPAIR_QUEUE, queue);
		MUST(getsockopt(served, IPPROTO_TCP, TCP_QUEUE_SEQ, &seq,
				&(socklen_t){ sizeof(seq) }));
		set_tcp(copy, TCP_QUEUE_SEQ, seq);
	}
	close(served);
	MUST(bind(copy, sa(&server), server.len));
	dial(copy, peer);
	set_tcp(copy, TCP_REPAIR, 0);
	report(copy, client);
}

static void reconnect(int served, int client)
{
	struct address there = with_port(address_of(client, getsockname), 0);
	int listener = listen_on(socket_in(client_ns), there);
	struct sockaddr nowhere = { .sa_family = AF_UNSPEC };
	u64 rate = OWN_RATE;

	MUST(setsockopt(served, SOL_SOCKET, SO_MAX_PACING_RATE, &rate, sizeof(rate)));
	exchange(served, client);
	printf("first_rate=%lld ", max_rate(served));
	MUST(connect(served, &nowhere, sizeof(nowhere)));
	sleep_us(pause_us);
	dial(served, address_of(listener, getsockname));
	report(served, MUST(accept(listener, NULL, NULL)));
}

/* The queue shrinks between the second client's SYN and its ACK. The path needs some delay. */
static void overflow(int listener)
{
	int client;

	dial(socket_in(client_ns), server);
	client = dial(socket_in(client_ns), server);
	MUST(listen(listener, 0));
	sleep_us(200 * MSEC);
	MUST(accept(listener, NULL, NULL));
	MUST(send(client, "", 1, 0));
	report(MUST(accept(listener, NULL, NULL)), client);
}

/* The kernel runs modprobe with the socket locked. */
static void ask_for_ulp(int served)
{
	if (!setsockopt(served, IPPROTO_TCP, TCP_ULP, "none", sizeof("none")))
		errx(EXIT_FAILURE, "a ULP that does not exist was found");
}

int main(int argc, char **argv)
{
	struct addrinfo *found, hints = { .ai_flags = AI_NUMERICHOST | AI_NUMERICSERV };
	int listener, served, client;

	if (argc < 6 || getaddrinfo(argv[4], argv[5], &hints, &found))
		errx(EXIT_SETUP, USAGE);
	server.len = found->ai_addrlen;
	memcpy(&server.storage, found->ai_addr, server.len);
	server_ns = argv[2];
	client_ns = argv[3];
	pause_us = argc > 6 ? strtoull(argv[6], NULL, 10) * MSEC : 0;

	listener = listen_on(socket_in(server_ns), server);
	if (!strcmp(argv[1], "overflow")) {
		overflow(listener);
		return 0;
	}
	client = dial(socket_in(client_ns), server);
	served = MUST(accept(listener, NULL, NULL));
	close(listener);
	if (!strcmp(argv[1], "restore"))
		restore(served, client);
	else if (!strcmp(argv[1], "reconnect"))
		reconnect(served, client);
	else if (!strcmp(argv[1], "ulp"))
		ask_for_ulp(served);
	else
		errx(EXIT_SETUP, USAGE);
	return 0;
}

/* SPDX-License-Identifier: GPL-2.0 */
/* Honest TCP traffic through ordinary sockets, with every byte checked. */
#ifndef XFER_H
#define XFER_H

#include "../common/util.h"

#include <netinet/in.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <linux/tcp.h>

#define CHUNK		(64 * KIB)
#define MAX_RUNS	256

union address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

struct config {
	union address target, bind, source;
	const char *bind_text, *source_text, *background;
	u64 bind_port, sport;

	u64 down, up, rounds, duration_ms, conns, parallel, seed, timeout_ms;
	u64 write_size, pause_ms, pause_at, quiet_ms, interval_ms, first, think_ms;
	bool idle, vanish, discard, half_close, sim_open, sim_close, ftp, outlast, persist;
	bool sendfile, splice, zerocopy, rewrite, urgent;

	const char *congestion, *md5;
	u64 mark, late_mark, pacing_rate, sndbuf, rcvbuf, mss, keepalive, defer_s, ip_options;
	bool nodelay, cork, defer_accept, fastopen, mptcp, ktls, v6only;

	struct {
		u64 at;
		const char *command;
	} runs[MAX_RUNS];
	size_t nruns;
};

/* From the kernel. Counters add up over connections; the rest is the latest one's. */
struct socket_info {
	u64 bytes_sent, bytes_acked, retransmits, segs_out, syn_data;
	struct tcp_info tcp;
};

/* The server or the client. A pair has both in one process. */
struct end {
	bool active;
	const char *name, *netns, *device;
	u64 tx_bytes, rx_bytes;		/* per connection, or per round */
	int listener;

	atomic_ullong started, opened, closed, sent, received, cookie;
	atomic_int error;
	int *fds;			/* by connection; 0 unless open */
	struct socket_info info;
};

extern struct config cfg;
extern struct end server, client;

/* Unless they say otherwise, functions return a negative errno on failure. */
static inline long or_errno(long ret)
{
	return ret < 0 ? -errno : ret;
}

/* args.c */
void parse_args(char **argv);

/* socket.c */
bool address_parse(union address *addr, const char *text, u16 port);
int socket_listen(const struct end *end, const union address *addr);
int socket_accept(int listener);
int socket_connect(const struct end *end, const union address *from, const union address *to);
int socket_established(const struct end *end, int fd);

/* payload.c */
struct flow {
	struct end *end;
	int fd, pipe[2];
	u64 tx_off, rx_off;
	bool paused;
};

void payload_init(void);
int payload_send(struct flow *flow, u64 bytes);
int payload_receive(struct flow *flow, u64 bytes);
int payload_receive_rest(struct flow *flow, u64 total);

/* traffic.c */
void traffic_start(struct end *end);

/* ftp.c */
int ftp_open_data(const struct end *end, int control);
int ftp_finish(const struct end *end, int control);

/* runs.c */
struct run_result {
	u64 count, failed, late, rate_before, rate_after;
};

void runs_start(void);
void runs_poke(void);
bool runs_pending(void);
struct run_result runs_finish(u64 start, u64 stop);

/* delays.c */
void delays_add(u64 us);
void delays_written(u64 off);
void delays_read(u64 from, u64 to);
void delays_print(void);

/* result.c */
void result_clock_start(void);
void result_fail(struct end *end, int error);
void result_open(struct end *end, u64 index, int fd);
void result_close(struct end *end, u64 index);
bool result_all_open(void);
bool result_print(void);

/* main.c */
void start_thread(pthread_t *thread, void *(*fn)(void *), void *arg);
void finish_by(u64 when);
void worker_done(void);

#endif

// SPDX-License-Identifier: GPL-2.0
/* What each connection does from open to close, in one of --parallel workers. */
#include "xfer.h"

/* Values of tcpi_state; libc's header for them clashes with the kernel's. */
enum { STATE_FIN_WAIT1 = 4, STATE_LAST_ACK = 9, STATE_CLOSING = 11 };

/* Lets the two ends of a pair act at the same moment. */
static pthread_barrier_t both_ends;

static int open_connection(struct end *end)
{
	if (cfg.sim_open) {
		pthread_barrier_wait(&both_ends);
		if (end == &server)
			return socket_connect(end, &cfg.bind, &cfg.source);
		/* Going second works even where only the server's packets are delayed. */
		sleep_us(5 * MSEC);
	}
	if (end == &server)
		return socket_accept(end->listener);
	result_clock_start();
	return socket_connect(end, &cfg.source, &cfg.target);
}

/* A failure here is reported by the read that follows. */
static void send_fin(const struct flow *flow)
{
	shutdown(flow->fd, SHUT_WR);
}

static void *send_all(void *arg)
{
	struct flow *flow = arg;
	int ret = payload_send(flow, flow->end->tx_bytes);

	result_fail(flow->end, ret);
	if (!cfg.sim_close)
		send_fin(flow);
	return NULL;
}

static int run_stream(struct flow *flow)
{
	struct end *end = flow->end;
	bool two_way = end->tx_bytes && end->rx_bytes;
	pthread_t sender;
	int ret;

	if (two_way)
		start_thread(&sender, send_all, flow);
	else if (end->tx_bytes || (end == &client && (cfg.half_close || !end->rx_bytes)))
		send_all(flow);
	if (cfg.sim_close)
		ret = payload_receive(flow, end->rx_bytes);
	else
		ret = payload_receive_rest(flow, end->rx_bytes);
	/* Before the join, which would wait for a sender that may be stuck. */
	result_fail(end, ret);
	if (two_way)
		pthread_join(sender, NULL);
	if (ret || !cfg.sim_close)
		return ret;
	pthread_barrier_wait(&both_ends);
	send_fin(flow);
	return payload_receive_rest(flow, end->rx_bytes);
}

static int run_rounds(struct flow *flow)
{
	bool asks = flow->end == &client;
	int ret = 0;

	for (u64 round = 1; round <= cfg.rounds && !ret; round++) {
		u64 down = round == 1 && cfg.first ? cfg.first : cfg.down, start;

		if (asks && round > 1 && cfg.think_ms)
			sleep_us(cfg.think_ms * MSEC);
		start = now_us();
		ret = asks ? payload_send(flow, cfg.up) : payload_receive(flow, cfg.up);
		if (asks && cfg.half_close && round == cfg.rounds)
			send_fin(flow);
		if (!ret)
			ret = asks ? payload_receive(flow, down) : payload_send(flow, down);
		if (asks && !ret)
			delays_add(now_us() - start);
	}
	if (ret)
		return ret;
	if (asks)
		send_fin(flow);
	return payload_receive_rest(flow, flow->rx_off);
}

/* TCP_INFO is complete only once the FIN is acknowledged, and no event says when. */
static int await_last_ack(const struct flow *flow)
{
	struct tcp_info info;
	socklen_t len = sizeof(info);
	int error = 0;

	send_fin(flow);
	while (!getsockopt(flow->fd, IPPROTO_TCP, TCP_INFO, &info, &len) &&
	       (info.tcpi_state == STATE_FIN_WAIT1 || info.tcpi_state == STATE_LAST_ACK ||
		info.tcpi_state == STATE_CLOSING))
		sleep_us(5 * MSEC);
	len = sizeof(error);
	getsockopt(flow->fd, SOL_SOCKET, SO_ERROR, &error, &len);
	return -error;
}

static int run_flow(struct end *end, u64 index, int fd)
{
	struct flow flow = { .end = end, .fd = fd };
	int ret = socket_established(end, fd);

	result_open(end, index, fd);
	if (cfg.idle)
		return ret;
	if (cfg.quiet_ms)
		sleep_us(cfg.quiet_ms * MSEC);
	if (!ret)
		ret = cfg.rounds ? run_rounds(&flow) : run_stream(&flow);
	if (!ret && flow.tx_off)
		ret = await_last_ack(&flow);
	/* First, so that the peer's complaint about our close does not hide the cause. */
	result_fail(end, ret);
	result_close(end, index);
	if (flow.pipe[1]) {
		close(flow.pipe[0]);
		close(flow.pipe[1]);
	}
	return ret;
}

static int run_connection(struct end *end, u64 index)
{
	int fd = open_connection(end), ret;

	if (fd < 0)
		return fd;
	result_clock_start();
	if (!cfg.ftp)
		return run_flow(end, index, fd);
	ret = ftp_open_data(end, fd);
	if (ret >= 0)
		ret = run_flow(end, index, ret);
	if (!ret)
		ret = ftp_finish(end, fd);
	close(fd);
	return ret;
}

static void *worker(void *arg)
{
	struct end *end = arg;

	for (u64 index = end->started++; index < cfg.conns; index = end->started++)
		result_fail(end, run_connection(end, index));
	worker_done();
	return NULL;
}

/* The workers stay in the caller's present network namespace. */
void traffic_start(struct end *end)
{
	/* The server starts first. */
	if (end == &server)
		pthread_barrier_init(&both_ends, NULL, 2);
	for (u64 i = 0; i < cfg.parallel; i++)
		start_thread(NULL, worker, end);
}

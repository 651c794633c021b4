// SPDX-License-Identifier: GPL-2.0
/* Keeps account of the connections, and prints the result line. */
#include "xfer.h"

/* Time for the other end to see what became of a failed connection. */
#define GRACE	(500 * MSEC)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;	/* fds and info */
static atomic_ullong start;
static atomic_int first_error;

void result_clock_start(void)
{
	u64 unset = 0;

	atomic_compare_exchange_strong(&start, &unset, now_us());
}

static void keep_first(atomic_int *slot, int error)
{
	int none = 0;

	atomic_compare_exchange_strong(slot, &none, error);
}

/* Does nothing if @error is 0. */
void result_fail(struct end *end, int error)
{
	if (!error)
		return;
	keep_first(&end->error, -error);
	keep_first(&first_error, -error);
	if (!cfg.persist)
		finish_by(now_us() + GRACE);
}

void result_open(struct end *end, u64 index, int fd)
{
	socklen_t len = sizeof(u64);
	u64 cookie = 0;

	getsockopt(fd, SOL_SOCKET, SO_COOKIE, &cookie, &len);
	end->cookie = cookie;
	pthread_mutex_lock(&lock);
	end->fds[index] = fd;
	pthread_mutex_unlock(&lock);
	end->opened++;
	runs_poke();
}

/* Whether both ends have as many connections as are ever open at once. */
bool result_all_open(void)
{
	u64 wanted = cfg.idle ? cfg.conns : cfg.parallel;

	return (!server.active || server.opened >= wanted) &&
	       (!client.active || client.opened >= wanted);
}

static void collect(struct socket_info *info, int fd)
{
	struct tcp_info tcp = {};
	socklen_t len = sizeof(tcp);

	getsockopt(fd, IPPROTO_TCP, TCP_INFO, &tcp, &len);
	info->tcp = tcp;
	info->bytes_sent += tcp.tcpi_bytes_sent;
	info->bytes_acked += tcp.tcpi_bytes_acked;
	info->retransmits += tcp.tcpi_total_retrans;
	info->segs_out += tcp.tcpi_segs_out;
	info->syn_data += !!(tcp.tcpi_options & TCPI_OPT_SYN_DATA);
}

void result_close(struct end *end, u64 index)
{
	pthread_mutex_lock(&lock);
	collect(&end->info, end->fds[index]);
	close(end->fds[index]);
	end->fds[index] = 0;
	end->closed++;
	pthread_mutex_unlock(&lock);
}

/* Accounts for the connections that are idle, or that ran out of time. */
static void settle(struct end *end)
{
	if (!end->active)
		return;
	for (u64 i = 0; i < cfg.conns; i++) {
		socklen_t len = sizeof(int);
		int error = 0;

		if (!end->fds[i])
			continue;
		collect(&end->info, end->fds[i]);
		getsockopt(end->fds[i], SOL_SOCKET, SO_ERROR, &error, &len);
		result_fail(end, -error);
	}
	if ((cfg.idle ? end->opened : end->closed) < cfg.conns)
		result_fail(end, -ETIME);
}

static const char *error_name(int error)
{
	return error ? strerrorname_np(error) : "none";
}

static void print_sender(void)
{
	const struct end *end = server.active && (cfg.down || !client.active) ? &server : &client;
	const struct socket_info *info = &end->info;

	printf("bytes_sent=%llu bytes_acked=%llu retransmits=%llu segs_out=%llu syn_data=%llu ",
	       info->bytes_sent, info->bytes_acked, info->retransmits, info->segs_out,
	       info->syn_data);
	printf("snd_mss=%u pmtu=%u cwnd=%u ssthresh=%u rtt_us=%u ecn=%d ",
	       info->tcp.tcpi_snd_mss, info->tcp.tcpi_pmtu, info->tcp.tcpi_snd_cwnd,
	       info->tcp.tcpi_snd_ssthresh, info->tcp.tcpi_rtt,
	       !!(info->tcp.tcpi_options & TCPI_OPT_ECN));
	printf("max_pacing_rate=%lld cookie=%llu\n",
	       (long long)info->tcp.tcpi_max_pacing_rate, (u64)end->cookie);
}

/* Returns whether all went well. Keeps the lock, to stop any worker that is left. */
bool result_print(void)
{
	u64 stop = now_us(), elapsed = start ? stop - start : 0;
	u64 sent = server.sent + client.sent, received = server.received + client.received;
	bool pair = server.active && client.active, ok;
	struct run_result runs;

	pthread_mutex_lock(&lock);
	settle(&server);
	settle(&client);
	if (pair && !first_error && sent != received)
		result_fail(&client, -ENODATA);
	runs = runs_finish(start, stop);
	ok = !first_error && !runs.failed && runs.count == cfg.nruns;

	printf("ok=%d error=%s server_error=%s client_error=%s ", ok, error_name(first_error),
	       error_name(server.error), error_name(client.error));
	printf("conns=%llu sent=%llu received=%llu elapsed_ms=%llu goodput_kbit=%llu ",
	       (u64)(server.active ? server.opened : client.opened), sent, received, elapsed / MSEC,
	       kbit_per_s(pair ? received : received + server.info.bytes_acked +
			  client.info.bytes_acked, elapsed));
	printf("runs=%llu runs_failed=%llu runs_late=%llu before_kbit=%llu after_kbit=%llu ",
	       runs.count, runs.failed, runs.late, runs.rate_before, runs.rate_after);
	delays_print();
	print_sender();
	return ok;
}

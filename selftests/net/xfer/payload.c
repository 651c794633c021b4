// SPDX-License-Identifier: GPL-2.0
/* Moves the stream through a socket, by each of the system calls that can. */
#include "xfer.h"
#include "../common/stream.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/sendfile.h>

#define UNCHECKED_FILE	(256 * KIB)
#define MAX_FILE	(256 * MIB)

/* The source for senders that lend their pages. It repeats if nobody checks it. */
static struct {
	int fd;
	u8 *map;
	u64 size;
} file;

/* Touches every segment's worth, so that no two transmissions are alike. */
static void *rewrite_file(void *unused)
{
	for (;;) {
		for (u64 i = 0; i < file.size; i += 251)
			file.map[i]++;
		sleep_us(MSEC);
	}
	return unused;
}

void payload_init(void)
{
	if (!cfg.sendfile && !cfg.splice && !cfg.zerocopy && !cfg.discard)
		return;
	file.size = cfg.discard ? UNCHECKED_FILE : max(cfg.down, cfg.up) * max(cfg.rounds, 1) + 1;
	if (file.size > MAX_FILE + 1)
		errx(EXIT_SETUP, "sending over 256M from a file needs --discard");
	file.fd = memfd_create("xfer", MFD_CLOEXEC);
	if (file.fd < 0 || ftruncate(file.fd, (off_t)file.size))
		err(EXIT_SETUP, "cannot make the payload file");
	file.map = mmap(NULL, file.size, PROT_READ | PROT_WRITE, MAP_SHARED, file.fd, 0);
	if (file.map == MAP_FAILED)
		err(EXIT_SETUP, "cannot map the payload file");
	stream_fill(cfg.seed, 0, file.map, file.size);
}

static long send_spliced(struct flow *flow, off64_t off, size_t len)
{
	long total;

	if (!flow->pipe[1] && pipe2(flow->pipe, O_CLOEXEC))
		return -errno;
	total = or_errno(splice(file.fd, &off, flow->pipe[1], NULL, len, 0));
	for (long left = total, n; left > 0; left -= n) {
		n = splice(flow->pipe[0], NULL, flow->fd, NULL, left, 0);
		if (n < 0)
			return -errno;
	}
	return total;
}

static long send_zerocopy(int fd, const u8 *data, size_t len)
{
	for (;;) {
		struct msghdr completion = {};
		long n;

		/* The pages are never reused, but unread completions use up memory. */
		while (recvmsg(fd, &completion, MSG_ERRQUEUE) >= 0)
			;
		n = or_errno(send(fd, data, len, MSG_ZEROCOPY));
		if (n != -ENOBUFS)
			return n;
		sleep_us(MSEC);
	}
}

/* Some kernels discard the SYN-ACK for as long as this first write blocks. */
static long send_on_syn(int fd, size_t len)
{
	struct pollfd connected = { .fd = fd, .events = POLLOUT };
	u8 buf[KIB];
	long n;

	len = min(len, sizeof(buf));
	stream_fill(cfg.seed, 0, buf, len);
	n = or_errno(send(fd, buf, len, MSG_DONTWAIT));
	poll(&connected, 1, -1);
	return n == -EINPROGRESS ? 0 : n;
}

static long send_some(struct flow *flow, size_t len)
{
	int flags = cfg.urgent ? MSG_OOB : 0;
	u8 buf[CHUNK];
	off_t off;

	if (cfg.fastopen && flow->end == &client && !flow->tx_off)
		return send_on_syn(flow->fd, len);
	if (!file.map) {
		stream_fill(cfg.seed, flow->tx_off, buf, len);
		return or_errno(send(flow->fd, buf, len, flags));
	}
	off = (off_t)(flow->tx_off % file.size);
	len = min(len, file.size - off);
	if (cfg.sendfile)
		return or_errno(sendfile(flow->fd, file.fd, &off, len));
	if (cfg.splice)
		return send_spliced(flow, off, len);
	if (cfg.zerocopy)
		return send_zerocopy(flow->fd, file.map + off, len);
	return or_errno(send(flow->fd, file.map + off, len, flags));
}

int payload_send(struct flow *flow, u64 bytes)
{
	static atomic_bool rewriting;
	u64 stop = now_us() + cfg.duration_ms * MSEC;

	if (cfg.rewrite && !atomic_exchange(&rewriting, true))
		start_thread(NULL, rewrite_file, NULL);
	while (bytes && !(cfg.duration_ms && now_us() >= stop)) {
		long n;

		if (cfg.interval_ms) {
			sleep_us(cfg.interval_ms * MSEC);
			delays_written(flow->tx_off);
		}
		n = send_some(flow, min(bytes, cfg.write_size));
		if (n < 0)
			return (int)n;
		if (!cfg.outlast || !runs_pending())
			bytes -= n;
		flow->tx_off += n;
		flow->end->sent += n;
		runs_poke();
	}
	return 0;
}

static long receive_some(struct flow *flow, u64 limit)
{
	u8 buf[CHUNK];
	long n;

	if (cfg.pause_ms && !flow->paused && flow->end->rx_bytes && flow->rx_off >= cfg.pause_at) {
		flow->paused = true;
		sleep_us(cfg.pause_ms * MSEC);
	}
	n = or_errno(recv(flow->fd, buf, min(limit, sizeof(buf)), 0));
	if (n <= 0)
		return n;
	if (!cfg.discard && !stream_matches(cfg.seed, flow->rx_off, buf, n)) {
		warnx("%s: wrong payload in %ld bytes at %llu", flow->end->name, n, flow->rx_off);
		return -EBADMSG;
	}
	if (cfg.interval_ms)
		delays_read(flow->rx_off, flow->rx_off + n);
	flow->rx_off += n;
	flow->end->received += n;
	runs_poke();
	return n;
}

int payload_receive(struct flow *flow, u64 bytes)
{
	for (long n; bytes; bytes -= n) {
		n = receive_some(flow, bytes);
		if (n <= 0)
			return n ? (int)n : -ENODATA;
	}
	return 0;
}

/* Reads to the end of the stream, which must be @total bytes long. */
int payload_receive_rest(struct flow *flow, u64 total)
{
	long n;

	/* Reading on past an excess keeps our close from resetting the peer. */
	do {
		n = receive_some(flow, CHUNK);
	} while (n > 0);
	if (n)
		return (int)n;
	if (flow->rx_off > total && !cfg.outlast)
		return -EMSGSIZE;
	return flow->rx_off < total && !cfg.duration_ms ? -ENODATA : 0;
}

// SPDX-License-Identifier: GPL-2.0
/* Sockets and their options. An option that the kernel refuses is fatal. */
#include "xfer.h"

#include <arpa/inet.h>
#include <netinet/ip.h>
#include <linux/tls.h>

bool address_parse(union address *addr, const char *text, u16 port)
{
	*addr = (union address){ .v6 = { .sin6_family = AF_INET6, .sin6_port = htons(port) } };
	if (strchr(text, ':'))
		return inet_pton(AF_INET6, text, &addr->v6.sin6_addr) == 1;
	addr->v4.sin_family = AF_INET;
	return inet_pton(AF_INET, text, &addr->v4.sin_addr) == 1;
}

static void set_raw(int fd, int level, int option, const void *value, size_t len, const char *name)
{
	if (setsockopt(fd, level, option, value, len))
		err(EXIT_SETUP, "cannot set %s", name);
}

/* Zero leaves the kernel's default. */
static void set_int(int fd, int level, int option, u32 value, const char *name)
{
	if (value)
		set_raw(fd, level, option, &value, sizeof(value), name);
}

static void set_text(int fd, int level, int option, const char *value, const char *name)
{
	if (value)
		set_raw(fd, level, option, value, strlen(value), name);
}

/* For any peer, since NAT may hide its address. */
static void set_md5(int fd, int family)
{
	struct tcp_md5sig sig = { .tcpm_flags = TCP_MD5SIG_FLAG_PREFIX };
	union address any;

	sig.tcpm_keylen = min(strlen(cfg.md5), sizeof(sig.tcpm_key));
	memcpy(sig.tcpm_key, cfg.md5, sig.tcpm_keylen);
	sig.tcpm_addr.ss_family = family;
	set_raw(fd, IPPROTO_TCP, TCP_MD5SIG_EXT, &sig, sizeof(sig), "TCP_MD5SIG_EXT");
	if (family == AF_INET6) {
		address_parse(&any, "::ffff:0.0.0.0", 0);
		memcpy(&sig.tcpm_addr, &any, sizeof(any));
		set_raw(fd, IPPROTO_TCP, TCP_MD5SIG_EXT, &sig, sizeof(sig), "TCP_MD5SIG_EXT");
	}
}

/* An accepted socket does not inherit these. */
static void set_ipv4_options(int fd)
{
	union address local = {};
	socklen_t len = sizeof(local);
	u8 options[MAX_IPOPTLEN];

	getsockname(fd, &local.any, &len);
	if (local.any.sa_family != AF_INET && !IN6_IS_ADDR_V4MAPPED(&local.v6.sin6_addr))
		return;
	memset(options, IPOPT_NOP, cfg.ip_options);
	set_raw(fd, IPPROTO_IP, IP_OPTIONS, options, cfg.ip_options, "IP_OPTIONS");
}

/* It does inherit these, and Linux would not lower its MSS for later ones. */
static void set_ipv6_options(int fd)
{
	/* Linux refuses long padding, so use an experimental option that is skipped. */
	u8 options[MAX_IPOPTLEN] = { 0, cfg.ip_options / 8 - 1, 0x1e, cfg.ip_options - 4 };

	set_raw(fd, IPPROTO_IPV6, IPV6_DSTOPTS, options, cfg.ip_options, "IPV6_DSTOPTS");
}

static void set_tls_key(int fd, int direction, bool from_server)
{
	struct tls12_crypto_info_aes_gcm_128 crypto = {
		.info = { .version = TLS_1_2_VERSION, .cipher_type = TLS_CIPHER_AES_GCM_128 },
	};

	memset(crypto.key, from_server ? 's' : 'c', sizeof(crypto.key));
	set_raw(fd, SOL_TLS, direction, &crypto, sizeof(crypto), "the kTLS key");
}

/* Accepted sockets inherit all of these from their listener. */
static int socket_new(const struct end *end, int family)
{
	int fd = socket(family, SOCK_STREAM | SOCK_CLOEXEC, cfg.mptcp ? IPPROTO_MPTCP : 0);
	int v6only = cfg.v6only;

	if (fd < 0)
		err(EXIT_SETUP, "cannot make %s socket", cfg.mptcp ? "an MPTCP" : "a TCP");
	if (family == AF_INET6)
		set_raw(fd, IPPROTO_IPV6, IPV6_V6ONLY, &v6only, sizeof(v6only), "IPV6_V6ONLY");
	set_int(fd, SOL_SOCKET, SO_REUSEADDR, 1, "SO_REUSEADDR");
	set_text(fd, SOL_SOCKET, SO_BINDTODEVICE, end->device, "SO_BINDTODEVICE");
	set_int(fd, SOL_SOCKET, SO_MARK, cfg.mark, "SO_MARK");
	set_int(fd, SOL_SOCKET, SO_MAX_PACING_RATE, cfg.pacing_rate, "SO_MAX_PACING_RATE");
	set_int(fd, SOL_SOCKET, SO_SNDBUFFORCE, cfg.sndbuf, "SO_SNDBUFFORCE");
	set_int(fd, SOL_SOCKET, SO_RCVBUFFORCE, cfg.rcvbuf, "SO_RCVBUFFORCE");
	set_int(fd, SOL_SOCKET, SO_OOBINLINE, cfg.urgent, "SO_OOBINLINE");
	set_int(fd, SOL_SOCKET, SO_ZEROCOPY, cfg.zerocopy, "SO_ZEROCOPY");
	set_text(fd, IPPROTO_TCP, TCP_CONGESTION, cfg.congestion, "TCP_CONGESTION");
	set_int(fd, IPPROTO_TCP, TCP_MAXSEG, cfg.mss, "TCP_MAXSEG");
	set_int(fd, IPPROTO_TCP, TCP_NODELAY, cfg.nodelay, "TCP_NODELAY");
	set_int(fd, IPPROTO_TCP, TCP_KEEPIDLE, cfg.keepalive, "TCP_KEEPIDLE");
	set_int(fd, IPPROTO_TCP, TCP_KEEPINTVL, cfg.keepalive, "TCP_KEEPINTVL");
	set_int(fd, IPPROTO_TCP, TCP_KEEPCNT, cfg.keepalive ? 2 : 0, "TCP_KEEPCNT");
	set_int(fd, SOL_SOCKET, SO_KEEPALIVE, !!cfg.keepalive, "SO_KEEPALIVE");
	if (cfg.md5)
		set_md5(fd, family);
	if (cfg.ip_options && family == AF_INET6)
		set_ipv6_options(fd);
	return fd;
}

/* Closes @fd and returns the error that doomed it. */
static int give_up(int fd)
{
	int error = errno;

	close(fd);
	return -error;
}

int socket_listen(const struct end *end, const union address *addr)
{
	int fd = socket_new(end, addr->any.sa_family);

	set_int(fd, IPPROTO_TCP, TCP_DEFER_ACCEPT, cfg.defer_accept ? cfg.defer_s : 0,
		"TCP_DEFER_ACCEPT");
	set_int(fd, IPPROTO_TCP, TCP_FASTOPEN, cfg.fastopen ? 128 : 0, "TCP_FASTOPEN");
	if (bind(fd, &addr->any, sizeof(*addr)) || listen(fd, SOMAXCONN))
		return give_up(fd);
	return fd;
}

int socket_accept(int listener)
{
	return (int)or_errno(accept4(listener, NULL, NULL, SOCK_CLOEXEC));
}

static int connect_once(const struct end *end, const union address *from, const union address *to)
{
	int fd = socket_new(end, to->any.sa_family);

	set_int(fd, IPPROTO_TCP, TCP_FASTOPEN_CONNECT, cfg.fastopen, "TCP_FASTOPEN_CONNECT");
	if (from->any.sa_family && bind(fd, &from->any, sizeof(*from)))
		return give_up(fd);
	return connect(fd, &to->any, sizeof(*to)) ? give_up(fd) : fd;
}

int socket_connect(const struct end *end, const union address *from, const union address *to)
{
	int fd = connect_once(end, from, to);

	/* A reused port pair is busy until its last FIN has been acknowledged. */
	for (int tries = 0; fd == -EADDRNOTAVAIL && cfg.sport && tries < 300; tries++) {
		sleep_us(10 * MSEC);
		fd = connect_once(end, from, to);
	}
	return fd;
}

int socket_established(const struct end *end, int fd)
{
	set_int(fd, SOL_SOCKET, SO_MARK, cfg.late_mark, "SO_MARK");
	set_int(fd, IPPROTO_TCP, TCP_CORK, cfg.cork, "TCP_CORK");
	set_int(fd, IPPROTO_TCP, TCP_REPAIR, cfg.vanish, "TCP_REPAIR");
	if (cfg.ip_options)
		set_ipv4_options(fd);
	if (!cfg.ktls)
		return 0;
	/* Not fatal: it also fails on a connection that has been reset. */
	if (setsockopt(fd, IPPROTO_TCP, TCP_ULP, "tls", 3))
		return -errno;
	set_tls_key(fd, TLS_TX, end == &server);
	set_tls_key(fd, TLS_RX, end != &server);
	return 0;
}

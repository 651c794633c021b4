// SPDX-License-Identifier: GPL-2.0
/* The command line and --help. */
#include "xfer.h"
#include "../common/args.h"

struct config cfg = {
	.conns = 1,
	.parallel = 1,
	.seed = 1,
	.defer_s = 1,
	.timeout_ms = 60000,
	.write_size = CHUNK,
};

static u64 run_at;

static void add_run(const char *command)
{
	if (cfg.nruns == MAX_RUNS)
		errx(EXIT_SETUP, "--run: at most %d commands", MAX_RUNS);
	cfg.runs[cfg.nruns].at = run_at;
	cfg.runs[cfg.nruns++].command = command;
}

static const struct arg args[] = {
	{ .help = "Usage: xfer listen|connect|pair [OPTION]... ADDRESS PORT\n" },
	{ .help = "Honest TCP traffic with every byte and the length checked. pair is both" },
	{ .help = "ends in one process; otherwise give each end the same pattern. Numbers" },
	{ .help = "take K, M and G (powers of 1024). Exits with 0 if ok=1, with 2 if it" },
	{ .help = "could not start, and otherwise with 1." },

	{ .help = "\nEnds:" },
	{ "--server-ns", "NETNS", "the server's namespace, or its path", .text = &server.netns },
	{ "--client-ns", "NETNS", "the client's", .text = &client.netns },
	{ "--server-device", "NAME", "bind the server to a device or VRF", .text = &server.device },
	{ "--client-device", "NAME", "bind the client", .text = &client.device },
	{ "--bind", "ADDRESS", "listen here instead; :: is dual-stack", .text = &cfg.bind_text },
	{ "--bind-port", "PORT", "and on this port", .number = &cfg.bind_port, .limit = 65535 },
	{ "--v6only", NULL, "IPV6_V6ONLY", .flag = &cfg.v6only },
	{ "--source", "ADDRESS", "the client's address", .text = &cfg.source_text },
	{ "--sport", "PORT", "its port, every time", .number = &cfg.sport, .limit = 65535 },
	{ "--background", "FILE", "fork once listening, print pid=N;", .text = &cfg.background },
	{ "", NULL, .help = "'flock FILE cat FILE' waits for the result" },
	{ "--timeout", "MS", "stop after this long (60000)", .number = &cfg.timeout_ms },
	{ "--persist", NULL, "carry on after a connection fails", .flag = &cfg.persist },

	{ .help = "\nPattern, for each connection:" },
	{ "--down", "BYTES", "from server to client", .number = &cfg.down },
	{ "--up", "BYTES", "from client to server, at the same time", .number = &cfg.up },
	{ "--rounds", "N", "instead N requests (up) and responses (down)", .number = &cfg.rounds },
	{ "--first", "BYTES", "the first response, if it differs", .number = &cfg.first },
	{ "--think", "MS", "wait before each later request", .number = &cfg.think_ms },
	{ "--duration", "MS", "stop sending early, after this long", .number = &cfg.duration_ms },
	{ "--conns", "N", "connections in all (1)", .number = &cfg.conns, .limit = 1000000 },
	{ "--parallel", "N", "how many at a time (1)", .number = &cfg.parallel, .limit = 1024 },
	{ "--idle", NULL, "hold until SIGTERM, --timeout or the last --run", .flag = &cfg.idle },
	{ "--vanish", NULL, "then close with no FIN or RST", .flag = &cfg.vanish },
	{ "--quiet", "MS", "stay idle before the data", .number = &cfg.quiet_ms },
	{ "--pause", "MS", "the reader stops once, to close its window", .number = &cfg.pause_ms },
	{ "--pause-at", "BYTES", "after this much (0)", .number = &cfg.pause_at },
	{ "--half-close", NULL, "the client's FIN precedes the response", .flag = &cfg.half_close },
	{ "--simultaneous-close", NULL, "pair, on a path with delay", .flag = &cfg.sim_close },
	{ "--simultaneous-open", NULL, "likewise; --source and --sport", .flag = &cfg.sim_open },
	{ "--ftp", NULL, "use the data connection of an active FTP session", .flag = &cfg.ftp },
	{ "--seed", "N", "of the payload (1)", .number = &cfg.seed },
	{ "--discard", NULL, "check only the length, for benchmarks", .flag = &cfg.discard },

	{ .help = "\nActing during the transfer:" },
	{ "--at", "BYTES", "when the next --run is due (0: once connected)", .number = &run_at },
	{ "--run", "COMMAND", "repeatable; runs in xfer's own namespace, with", .parse = add_run },
	{ "", NULL, .help = "$XFER_SERVER_COOKIE and $XFER_CLIENT_COOKIE" },
	{ "--outlast", NULL, "count --down and --up after the last --run", .flag = &cfg.outlast },

	{ .help = "\nSending:" },
	{ "--write-size", "N", "bytes per call (64K)", .number = &cfg.write_size, .limit = CHUNK },
	{ "--interval", "MS", "pair: wait before each write", .number = &cfg.interval_ms },
	{ "--urgent", NULL, "each write ends in an urgent byte", .flag = &cfg.urgent },
	{ "--sendfile", NULL, "send with sendfile()", .flag = &cfg.sendfile },
	{ "--splice", NULL, "send with splice()", .flag = &cfg.splice },
	{ "--zerocopy", NULL, "send with MSG_ZEROCOPY", .flag = &cfg.zerocopy },
	{ "--rewrite", NULL, "keep changing their file; implies --discard", .flag = &cfg.rewrite },

	{ .help = "\nSocket options, at both ends:" },
	{ "--cc", "NAME", "TCP_CONGESTION", .text = &cfg.congestion },
	{ "--mark", "N", "SO_MARK", .number = &cfg.mark, .limit = UINT32_MAX },
	{ "--late-mark", "N", "once connected", .number = &cfg.late_mark, .limit = UINT32_MAX },
	{ "--pacing-rate", "N", "in bytes/s", .number = &cfg.pacing_rate, .limit = UINT32_MAX },
	{ "--sndbuf", "BYTES", "SO_SNDBUFFORCE", .number = &cfg.sndbuf, .limit = INT32_MAX },
	{ "--rcvbuf", "BYTES", "SO_RCVBUFFORCE", .number = &cfg.rcvbuf, .limit = INT32_MAX },
	{ "--mss", "BYTES", "TCP_MAXSEG", .number = &cfg.mss, .limit = 65535 },
	{ "--nodelay", NULL, "TCP_NODELAY", .flag = &cfg.nodelay },
	{ "--cork", NULL, "TCP_CORK, so that the FIN carries data", .flag = &cfg.cork },
	{ "--keepalive", "SECONDS", "interval; 2 tries", .number = &cfg.keepalive, .limit = 32767 },
	{ "--defer-accept", NULL, "TCP_DEFER_ACCEPT", .flag = &cfg.defer_accept },
	{ "--defer-time", "SECONDS", "for this long (1)", .number = &cfg.defer_s, .limit = 3600 },
	{ "--fastopen", NULL, "needs --up and net.ipv4.tcp_fastopen=3", .flag = &cfg.fastopen },
	{ "--md5", "KEY", "TCP-MD5", .text = &cfg.md5 },
	{ "--mptcp", NULL, "Multipath TCP", .flag = &cfg.mptcp },
	{ "--ktls", NULL, "kernel TLS with fixed keys", .flag = &cfg.ktls },
	{ "--ip-options", "BYTES", "8, 16 to 40: of IPv4 options or IPv6 destination",
	  .number = &cfg.ip_options, .limit = 40 },
	{ "", NULL, .help = "options" },

	{ .help = "\nResult, one line of key=value:" },
	{ "ok", NULL, .help = "1 if all arrived whole and every --run succeeded" },
	{ "error", NULL, .help = "none, or the first errno's name. Our own: EBADMSG" },
	{ "", NULL, .help = "wrong payload, ENODATA too short, EMSGSIZE too long," },
	{ "", NULL, .help = "ETIME unfinished, EACCES FTP named another host" },
	{ "server_error, client_error", NULL, .help = "the same for each end" },
	{ "conns, sent, received", NULL, .help = "connections opened; bytes written; bytes read" },
	{ "elapsed_ms", NULL, .help = "since the first connection" },
	{ "goodput_kbit", NULL, .help = "kbit/s read, and for a lone end also acknowledged" },
	{ "runs, runs_failed", NULL, .help = "commands run; those that failed" },
	{ "runs_late", NULL, .help = "those that outlasted the traffic" },
	{ "before_kbit, after_kbit", NULL, .help = "rate before the first and after the last" },
	{ "median_us, p95_us, worst_us", NULL, .help = "from request to whole response;" },
	{ "", NULL, .help = "with --interval, from a write to its being read" },
	{ .help = "From TCP_INFO; in a pair the server's if --down is given, else the client's:" },
	{ "bytes_sent, bytes_acked, retransmits, segs_out", NULL, .help = "(summed)" },
	{ "syn_data", NULL, .help = "connections whose SYN delivered data" },
	{ "snd_mss, pmtu, cwnd, ssthresh, rtt_us, ecn", NULL, .help = "(of the last connection)" },
	{ "max_pacing_rate", NULL, .help = "bytes per second, or -1 for no limit" },
	{ "cookie", NULL, .help = "the socket cookie, in decimal" },
	{}
};

static void require(bool condition, const char *message)
{
	if (!condition)
		errx(EXIT_SETUP, "%s", message);
}

static void check_combinations(void)
{
	int lenders = cfg.sendfile + cfg.splice + cfg.zerocopy;

	require(server.active || client.active, "the command is listen, connect or pair");
	require(cfg.conns && cfg.parallel && cfg.write_size,
		"--conns, --parallel and --write-size must be at least 1");
	require(!cfg.rounds || (cfg.up && cfg.down && !cfg.duration_ms && !cfg.cork),
		"--rounds needs --up and --down, and excludes --duration and --cork");
	require(!(cfg.first || cfg.think_ms) || (cfg.rounds && cfg.first <= cfg.down),
		"--first and --think need --rounds, and --first must not exceed --down");
	require(!cfg.duration_ms || cfg.up || cfg.down, "--duration needs --up or --down");
	require(!cfg.idle || !(cfg.up || cfg.down || cfg.ftp), "--idle carries no data");
	require(!cfg.vanish || cfg.idle, "--vanish needs --idle");
	require(!cfg.outlast || !(cfg.rounds || cfg.sim_close),
		"--outlast excludes --rounds and --simultaneous-close");
	require(!cfg.interval_ms || (server.active && client.active && !cfg.up &&
				     cfg.conns == 1 && cfg.parallel == 1),
		"--interval needs pair and one connection, and excludes --up");
	require(!cfg.fastopen || cfg.up, "--fastopen needs --up");
	require(lenders + cfg.urgent <= 1,
		"choose one of --sendfile, --splice, --zerocopy, --urgent");
	require(!cfg.rewrite || lenders, "--rewrite needs --sendfile, --splice or --zerocopy");
	require(cfg.ip_options % 8 == 0, "--ip-options must be a multiple of 8");
	require(!(cfg.sim_open || cfg.sim_close) ||
		(server.active && client.active && cfg.parallel == 1),
		"--simultaneous-open and -close need pair, one connection at a time");
	require(!cfg.sim_open || (cfg.source_text && cfg.sport),
		"--simultaneous-open needs --source and --sport");
	require(!cfg.sim_close || !(cfg.rounds || cfg.duration_ms || cfg.cork),
		"--simultaneous-close excludes --rounds, --duration and --cork");
}

static void parse_address(union address *addr, const char *text, u64 port)
{
	if (!address_parse(addr, text, port))
		errx(EXIT_SETUP, "'%s' is not an IP address", text);
}

void parse_args(char **argv)
{
	const char *words[3];
	u64 port;

	args_parse(args, argv, words, 3);
	server.active = !strcmp(words[0], "listen") || !strcmp(words[0], "pair");
	client.active = !strcmp(words[0], "connect") || !strcmp(words[0], "pair");
	check_combinations();

	port = arg_number("port", words[2], 65535);
	parse_address(&cfg.target, words[1], port);
	if (!cfg.bind_text)
		cfg.bind_text = words[1];
	parse_address(&cfg.bind, cfg.bind_text, cfg.bind_port ? cfg.bind_port : port);
	if (cfg.sport && !cfg.source_text)
		cfg.source_text = cfg.target.any.sa_family == AF_INET ? "0.0.0.0" : "::";
	if (cfg.source_text)
		parse_address(&cfg.source, cfg.source_text, cfg.sport);

	cfg.conns = max(cfg.conns, cfg.parallel);
	cfg.discard |= cfg.rewrite;
	server.tx_bytes = cfg.down;
	server.rx_bytes = cfg.up;
	client.tx_bytes = cfg.up;
	client.rx_bytes = cfg.down;
}

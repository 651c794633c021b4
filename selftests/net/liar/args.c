// SPDX-License-Identifier: GPL-2.0
/* The command line and --help. */
#include "liar.h"
#include "../common/args.h"

#include <arpa/inet.h>

struct config cfg = {
	.window = 4 * MIB,
	.seed = 1,
	.max_bytes = 1024 * MIB,
	.max_ms = 10000,
	.drop_at = NEVER,
	.rate_mbit = 200,
	.copies = 3,
	.hide_percent = 50,
	.stray_gap_ms = 50,
	.shift = -20,
	.conns = 1,
	.parallel = 1,
	.pipeline = 1,
};

/* In the order of enum lie, enum pose, enum wrap and enum stray. */
static const char *const lies[] = {
	"none", "conceal", "ahead", "replay", "divide", "forge-sack", "overlap", "reverse",
	"drop-option", "drop-option-ahead", "tag-only", "old-timestamps", "stalled-undo",
	"false-dsack", "dupacks", "patient", "hide-marks", NULL
};

static const char *const poses[] = {
	"no-sack", "mute-sack", "no-dsack", "shifted", "no-queue", "tiny-window", "huge-mss",
	"deaf", NULL
};

static const char *const wraps[] = {
	"frag", "frag-reversed", "frag-atomic", "hop", "dstopts", "dstopts-after", "routing",
	"ip-options", "double-vsr", "double-sack", "bad-length", "after-bad-option", "after-eol",
	"inexact", "bad-checksum", "empty-sack", "segment-left", "hop-after", "fou", NULL
};

static const char *const strays[] = {
	"wrong-proof", "wrong-proof-csum", "no-option", "no-option-csum", "ack-unsent",
	"ack-unsent-csum", "syn", "rst", "data-window", "data-csum", "data-ack", NULL
};

static unsigned int lookup(const char *option, const char *const *names, const char *word,
			   size_t len)
{
	for (unsigned int i = 0; names[i]; i++)
		if (strlen(names[i]) == len && !strncmp(names[i], word, len))
			return i;
	errx(EXIT_SETUP, "%s: unknown kind '%.*s'; see --help", option, (int)len, word);
}

static void parse_lie(const char *text)
{
	cfg.lie = lookup("--lie", lies, text, strlen(text));
}

static unsigned int lookup_list(const char *option, const char *const *names, const char *text)
{
	unsigned int bits = 0;

	do {
		size_t len = strcspn(text, ",");

		bits |= BIT(lookup(option, names, text, len));
		text += len;
	} while (*text++);
	return bits;
}

static void parse_wrap(const char *text)
{
	cfg.wrap |= lookup_list("--wrap", wraps, text);
}

static void parse_pose(const char *text)
{
	cfg.pose |= lookup_list("--pose", poses, text);
}

static void parse_shift(const char *text)
{
	u32 size = arg_number("--shift", text + (*text == '-'), UINT32_MAX);

	cfg.shift = *text == '-' ? -size : size;
}

static void parse_stray(const char *text)
{
	size_t len = strcspn(text, ",");

	cfg.stray = lookup("--stray", strays, text, len);
	cfg.strays = text[len] ? arg_number("--stray", text + len + 1, 100000) : 1;
}

static void parse_request(const char *text)
{
	static char request[4096];

	if (strlen(text) > sizeof(request))
		errx(EXIT_SETUP, "--request: longer than %zu bytes", sizeof(request));
	cfg.request = request;
	for (cfg.request_len = 0; *text; text++) {
		char c = *text;

		if (c == '\\' && (text[1] == 'r' || text[1] == 'n'))
			c = *++text == 'r' ? '\r' : '\n';
		request[cfg.request_len++] = c;
	}
}

static const struct arg args[] = {
	{ .help = "Usage: liar --tun DEVICE --source ADDRESS [OPTION]... ADDRESS PORT\n" },
	{ .help = "A TCP receiver for tests, honest unless told otherwise. It speaks only" },
	{ .help = "through an existing TUN device, outside PID 1's network namespace." },
	{ .help = "Numbers take K, M and G (powers of 1024). Exits with 1 if it could not" },
	{ .help = "connect or upload, or saw a bad payload, tag, proof or claim; with 2 if" },
	{ .help = "it could not start; otherwise with 0, even after a reset." },

	{ .help = "\nConnection:" },
	{ "--tun", "DEVICE", "the TUN device", .text = &cfg.tun },
	{ "--source", "ADDRESS", "our address, routed into the device", .text = &cfg.source },
	{ "--sport", "PORT", "our port (by process id)", .number = &cfg.sport, .limit = 65535 },
	{ "--request", "TEXT", "send this first; takes \\r and \\n", .parse = parse_request },
	{ "--time", "MS", "reset and stop after this long (10000)", .number = &cfg.max_ms },
	{ "--bytes", "N", "reset and stop at this offset (1G)", .number = &cfg.max_bytes },
	{ "--check", NULL, "compare the payload with xfer's stream", .flag = &cfg.check },
	{ "--seed", "N", "of that stream, and of our choices (1)", .number = &cfg.seed },
	{ "--no-vsr", NULL, "do not offer VSR", .flag = &cfg.no_vsr },
	{ "--no-sack", NULL, "do not offer SACK", .flag = &cfg.no_sack },
	{ "--no-timestamps", NULL, "do not offer timestamps", .flag = &cfg.no_ts },
	{ "--mss", "N", "(1460; 1440 for IPv6)", .number = &cfg.mss, .limit = 65535 },
	{ "--window", "N", "receive window (4M)", .number = &cfg.window, .limit = 512 * MIB },
	{ "--window-updates", "N", "after each honest ACK, each a little larger",
	  .number = &cfg.window_updates, .limit = 100 },
	{ "--ecn", NULL, "offer ECN, and echo marks", .flag = &cfg.ecn },
	{ "--short-proofs", NULL, "even where a full one fits", .flag = &cfg.short_proofs },
	{ "--align", "N", "NOPs before the VSR option, as fit", .number = &cfg.align, .limit = 7 },
	{ "--option-first", NULL, "put VSR before other options", .flag = &cfg.option_first },
	{ "--ack-delay", "MS", "delay the third ACK", .number = &cfg.ack_delay_ms,
	  .limit = 600000 },
	{ "--repeat-syn", NULL, "repeat the SYN before the third ACK", .flag = &cfg.repeat_syn },
	{ "--syn-on-ack", NULL, "first send the third ACK with a SYN", .flag = &cfg.syn_on_ack },
	{ "--drop-every", "N", "lose every Nth new segment", .number = &cfg.drop_every },
	{ "--drop-at", "OFFSET", "lose the segment with this byte, once", .number = &cfg.drop_at },

	{ .help = "\nPoorer stacks, with or without a lie:" },
	{ "--pose", "KIND,...", "any of:", .parse = parse_pose },
	{ "  no-sack", NULL, .help = "as --no-sack" },
	{ "  mute-sack", NULL, .help = "offer SACK, but send no block" },
	{ "  no-dsack", NULL, .help = "report holes, but no duplicates" },
	{ "  shifted", NULL, .help = "add --shift to each block" },
	{ "  no-queue", NULL, .help = "discard what follows a hole, unless a lie hides it" },
	{ "  tiny-window", NULL, .help = "a window of three segments" },
	{ "  huge-mss", NULL, .help = "the MSS of an MTU of 65520" },
	{ "  deaf", NULL, .help = "answer no challenge; implies no-dsack" },
	{ "--shift", "N", "may be negative (-20)", .parse = parse_shift },

	{ .help = "\nFurther requests, each of --request or else of 100 bytes:" },
	{ "--response", "BYTES", "ask again on claiming this much", .number = &cfg.response },
	{ "--pipeline", "N", "responses asked for at once (1)", .number = &cfg.pipeline },
	{ "--chatter", "MS", "or send one this often", .number = &cfg.chatter_ms },

	{ .help = "\nMany connections. --time and --after count over all, --bytes for each:" },
	{ "--conns", "N", "connections in all (1)", .number = &cfg.conns, .limit = 20000 },
	{ "--parallel", "N", "at a time (1)", .number = &cfg.parallel, .limit = MAX_PARALLEL },
	{ "--conn-time", "MS", "reset each after this long", .number = &cfg.conn_ms },
	{ "--hop", "BITS", "keep so many bits of --source, and draw the", .number = &cfg.hop },
	{ "", NULL, .help = "rest anew for each connection" },
	{ "--meter", "DEVICE", "count what comes in there, before any loss", .text = &cfg.meter },
	{ "--max-wire", "BYTES", "stop once it has counted this much", .number = &cfg.max_wire },
	{ "--until-reset", NULL, "stop at the host's first RST there", .flag = &cfg.until_reset },

	{ .help = "\nLies (those marked * wait for a hole):" },
	{ "--after", "OFFSET", "begin lies, wraps and strays here (0)", .number = &cfg.after },
	{ "--after-holes", "N", "and once so many have been filled", .number = &cfg.after_holes },
	{ "--lie", "KIND", "one of:", .parse = parse_lie },
	{ "  conceal", NULL, .help = "* acknowledge over holes" },
	{ "  ahead", NULL, .help = "acknowledge on a timer, before the data arrives" },
	{ "  replay", NULL, .help = "new ACKs with an old proof; without VSR, conceal" },
	{ "  divide", NULL, .help = "add ACKs inside each segment" },
	{ "  forge-sack", NULL, .help = "* SACK over holes" },
	{ "  overlap", NULL, .help = "* overlap a block with the ACK so that masks cancel;" },
	{ "", NULL, .help = "with VSR and --no-timestamps, with a second block" },
	{ "  reverse", NULL, .help = "* reverse a block so that masks cancel" },
	{ "  drop-option", NULL, .help = "drop the option, then conceal" },
	{ "  drop-option-ahead", NULL, .help = "drop the option, then acknowledge ahead" },
	{ "  tag-only", NULL, .help = "* conceal on one-byte segments with no proof" },
	{ "  old-timestamps", NULL, .help = "* answer repairs with an older timestamp" },
	{ "  stalled-undo", NULL, .help = "* the same, but only once the host has timed out" },
	{ "  false-dsack", NULL, .help = "* report repairs as duplicates" },
	{ "  dupacks", NULL, .help = "repeat each ACK" },
	{ "  patient", NULL, .help = "* report some holes and hide others" },
	{ "  hide-marks", NULL, .help = "offer ECN, and echo no mark" },
	{ "--sham-echo", NULL, "hide-marks: echo on ignored ACKs", .flag = &cfg.sham_echo },
	{ "--overrun-echo", NULL, "the same, past the window's end", .flag = &cfg.overrun_echo },
	{ "--overload", "PERCENT", "conceal: set the window so that the", .number = &cfg.overload },
	{ "", NULL, .help = "host sends this share of what arrives, such as 150" },
	{ "--inflate", "MS", "delay all but false undos", .number = &cfg.inflate_ms, .limit = 500 },
	{ "--rate", "MBIT", "ahead: the top rate (200)", .number = &cfg.rate_mbit, .limit = 10000 },
	{ "--copies", "N", "divide, dupacks: extra ACKs (3)", .number = &cfg.copies, .limit = 100 },
	{ "--hide", "PERCENT", "patient: holes (50)", .number = &cfg.hide_percent, .limit = 100 },
	{ "--patience", "MS", "patient: be silent before hiding", .number = &cfg.patience_ms },
	{ "--sack-first", NULL, "patient: report once, then hide", .flag = &cfg.sack_first },

	{ .help = "\nWraps, on ACKs once data has arrived (those marked 6 need IPv6):" },
	{ "--wrap-lies-only", NULL, "leave true ACKs plain", .flag = &cfg.wrap_lies_only },
	{ "--wrap", "KIND,...", "any of:", .parse = parse_wrap },
	{ "  frag", NULL, .help = "two IP fragments, cut inside the TCP options" },
	{ "  frag-reversed", NULL, .help = "the same, last first" },
	{ "  frag-atomic", NULL, .help = "6 a fragment header on a whole packet" },
	{ "  hop", NULL, .help = "6 hop-by-hop options" },
	{ "  dstopts", NULL, .help = "6 destination options, before any fragment header" },
	{ "  dstopts-after", NULL, .help = "6 the same, after it" },
	{ "  hop-after", NULL, .help = "6 hop-by-hop options there, out of place" },
	{ "  routing", NULL, .help = "6 a routing header with no segments left" },
	{ "  segment-left", NULL, .help = "6 a segment routing header, back to the host" },
	{ "  ip-options", NULL, .help = "IPv4 options" },
	{ "  fou", NULL, .help = "IPv4, with TCP directly in UDP to port 5555" },
	{ "  double-vsr", NULL, .help = "two VSR options" },
	{ "  double-sack", NULL, .help = "two SACK options" },
	{ "  empty-sack", NULL, .help = "a second SACK option with no block" },
	{ "  bad-length", NULL, .help = "a VSR option one byte short" },
	{ "  after-bad-option", NULL, .help = "VSR behind an option of length 1" },
	{ "  after-eol", NULL, .help = "VSR behind the end of the options" },
	{ "  inexact", NULL, .help = "a sequence number 101 too high" },
	{ "  bad-checksum", NULL, .help = "a wrong TCP checksum" },

	{ .help = "\nStrays, beside honest traffic:" },
	{ "--stray-gap", "MS", "time between them (50)", .number = &cfg.stray_gap_ms },
	{ "--stray", "KIND[,COUNT]", "one of:", .parse = parse_stray },
	{ "  wrong-proof[-csum]", NULL, .help = "with an inexact sequence number, or with -csum" },
	{ "  no-option[-csum]", NULL, .help = "an exact one and a bad checksum" },
	{ "  ack-unsent[-csum]", NULL, .help = "likewise, an ACK far above SND.NXT" },
	{ "  syn, rst", NULL, .help = "a SYN in the window, an RST outside it" },
	{ "  data-window", NULL, .help = "data with a bogus tag, outside the window" },
	{ "  data-csum, data-ack", NULL, .help = "in sequence, but with a bad checksum or ACK" },

	{ .help = "\nAs a sender, of xfer's stream:" },
	{ "--upload", "BYTES", "with losses, and repairs cut differently", .number = &cfg.upload },
	{ "--overlap", NULL, "a short one, in two pieces that prove it only in part",
	  .flag = &cfg.overlap },
	{ "--scatter", "N", "2N single bytes, odd ones first", .number = &cfg.scatter },
	{ "--gaps", "N", "N single bytes, each behind a gap that stays", .number = &cfg.gaps },
	{ "--syn-flood", "N", "only N SYNs", .number = &cfg.syn_flood, .limit = 1000000 },

	{ .help = "\nResult, one line of key=value:" },
	{ "connected, verified", NULL, .help = "the handshake completed; it agreed on VSR" },
	{ "fell_back", NULL, .help = "the host later sent a segment with no option" },
	{ "reset, fin, timed_out", NULL, .help = "an RST came; a FIN came; --time ran out" },
	{ "elapsed_ms, rtt_ms", NULL, .help = "the whole run; the handshake's round trip" },
	{ "received", NULL, .help = "distinct payload bytes that arrived" },
	{ "claimed, highest", NULL, .help = "highest offset acknowledged; highest seen" },
	{ "goodput_kbit, drawn_kbit", NULL, .help = "received and highest, in kbit/s" },
	{ "segments, duplicates", NULL, .help = "data segments; those with nothing new" },
	{ "holes, dropped", NULL, .help = "gaps seen; segments lost to --drop-*" },
	{ "dsacks, requests", NULL, .help = "duplicates reported; further requests made" },
	{ "ecn, ect, marks", NULL, .help = "ECN was agreed; segments with ECT or CE; with CE" },
	{ "conns", NULL, .help = "connections begun; the other keys add up over them" },
	{ "wire", NULL, .help = "bytes that --meter counted, with all headers" },
	{ "wire_at_lie, wire_at_reset", NULL, .help = "the same at the first of each, or -1" },
	{ "max_packet", NULL, .help = "largest IP packet" },
	{ "max_flight", NULL, .help = "most bytes beyond the ACK that the host had seen;" },
	{ "", NULL, .help = "an estimate without timestamps" },
	{ "false_claims", NULL, .help = "lying segments sent" },
	{ "first_lie_at", NULL, .help = "the offset first lied about, or -1" },
	{ "received_at_first_lie", NULL, .help = "received, at that moment" },
	{ "rewinds", NULL, .help = "times that ahead overtook the host" },
	{ "bad_payload", NULL, .help = "segments that failed --check" },
	{ "bad_checksums", NULL, .help = "segments ignored as corrupt" },
	{ "untagged", NULL, .help = "data segments with no tag, though verified" },
	{ "bad_tags", NULL, .help = "tags that repeat or contradict others" },
	{ "uploaded, recuts", NULL, .help = "our bytes acknowledged; times we went back" },
	{ "host_proofs, bad_proofs", NULL, .help = "the host's proofs that checked; that failed" },
	{ "bad_claims", NULL, .help = "the host's invalid segments" },
	{ "ack_regressions", NULL, .help = "times that the host's ACK went back" },
	{ "wrapped", NULL, .help = "segments sent in a wrap" },
	{ "strays, strays_answered", NULL, .help = "sent; followed by a pure ACK with a proof" },
	{ "syns, sport", NULL, .help = "SYNs sent; our port" },
	{ "synacks, synacks_vsr", NULL, .help = "answers to a flood; those with the option" },
	{}
};

static void check_combinations(void)
{
	unsigned int mangles = cfg.wrap & WRAP_NO_TS;
	bool needs_sack = cfg.lie == LIE_FORGE_SACK || cfg.lie == LIE_OVERLAP ||
			  cfg.lie == LIE_REVERSE || cfg.lie == LIE_FALSE_DSACK;

	if (cfg.mss < 48 || !cfg.rate_mbit)
		errx(EXIT_SETUP, "--mss must be at least 48, and --rate at least 1");
	if (cfg.wrap & (cfg.ipv6 ? WRAP_IP_OPTIONS | WRAP_FOU : WRAP_IPV6_ONLY))
		errx(EXIT_SETUP, "--wrap: not for this address family");
	if (mangles & (mangles - 1))
		errx(EXIT_SETUP, "--wrap: only one double-, empty- or after- kind fits");
	if (needs_sack && cfg.no_sack)
		errx(EXIT_SETUP, "--lie %s needs SACK", lies[cfg.lie]);
	if ((cfg.lie == LIE_OLD_TIMESTAMPS || cfg.lie == LIE_STALLED_UNDO) && cfg.no_ts)
		errx(EXIT_SETUP, "--lie %s needs timestamps", lies[cfg.lie]);
	if (!!cfg.request_len + !!cfg.upload + !!cfg.scatter + !!cfg.syn_flood > 1)
		errx(EXIT_SETUP, "choose one of --request, --upload, --scatter and --syn-flood");
	if (!!cfg.response + !!cfg.chatter_ms + (cfg.upload || cfg.scatter || cfg.syn_flood) > 1)
		errx(EXIT_SETUP, "--response and --chatter exclude each other, and other sending");
	if (!cfg.conns || !cfg.parallel || !cfg.pipeline)
		errx(EXIT_SETUP, "--conns, --parallel and --pipeline must be at least 1");
	if (cfg.hop > (cfg.ipv6 ? 128 : 32))
		errx(EXIT_SETUP, "--hop: more bits than the address has");
	if ((cfg.max_wire || cfg.until_reset) && !cfg.meter)
		errx(EXIT_SETUP, "--max-wire and --until-reset need --meter");
	if (cfg.overload && (cfg.overload <= 100 || cfg.lie != LIE_CONCEAL))
		errx(EXIT_SETUP, "--overload must be above 100, and needs --lie conceal");
}

static void apply_implied(void)
{
	if (!cfg.mss)
		cfg.mss = (cfg.pose & POSE_HUGE_MSS ? 65520 : 1500) - (cfg.ipv6 ? 60 : 40);
	if (cfg.pose & POSE_TINY_WINDOW)
		cfg.window = 3 * cfg.mss;
	if (cfg.pose & POSE_DEAF)
		cfg.pose |= POSE_NO_DSACK;
	if (cfg.pose & POSE_NO_SACK)
		cfg.no_sack = true;
	if (cfg.lie == LIE_HIDE_MARKS)
		cfg.ecn = true;
	if (cfg.conns)
		cfg.conns = max(cfg.conns, cfg.parallel);
}

void parse_args(char **argv)
{
	const char *words[2];
	int family;

	args_parse(args, argv, words, 2);
	if (!cfg.tun || !cfg.source)
		errx(EXIT_SETUP, "--tun and --source are required");
	cfg.ipv6 = strchr(words[0], ':');
	family = cfg.ipv6 ? AF_INET6 : AF_INET;
	if (inet_pton(family, words[0], cfg.daddr) != 1)
		errx(EXIT_SETUP, "'%s' is not an IP address", words[0]);
	if (inet_pton(family, cfg.source, cfg.saddr) != 1)
		errx(EXIT_SETUP, "--source: '%s' is not an address like %s", cfg.source, words[0]);
	cfg.dport = arg_number("port", words[1], 65535);
	apply_implied();
	check_combinations();
}

// SPDX-License-Identifier: GPL-2.0
/* Runs the connections and prints their result. */
#include "liar.h"

#include <sys/random.h>

struct conn conn = { .fin_at = NEVER };
struct result res = { .wire_at_lie = NEVER, .wire_at_reset = NEVER };

static void print_result(u64 elapsed)
{
	printf("connected=%llu verified=%llu fell_back=%llu reset=%llu fin=%llu timed_out=%llu ",
	       res.connected, res.verified, res.fell_back, res.reset, res.fin, res.timed_out);
	printf("elapsed_ms=%llu rtt_ms=%llu received=%llu claimed=%llu highest=%llu ",
	       elapsed / MSEC, res.rtt / MSEC, res.received, res.claimed, res.highest);
	printf("goodput_kbit=%llu drawn_kbit=%llu ",
	       kbit_per_s(res.received, elapsed), kbit_per_s(res.highest, elapsed));
	printf("segments=%llu duplicates=%llu holes=%llu dropped=%llu ",
	       res.segments, res.duplicates, res.holes, res.dropped);
	printf("dsacks=%llu requests=%llu ecn=%llu ect=%llu marks=%llu ",
	       res.dsacks, res.requests, res.ecn, res.ect, res.marks);
	printf("conns=%llu wire=%llu wire_at_lie=%lld wire_at_reset=%lld ",
	       res.conns, res.wire, (long long)res.wire_at_lie, (long long)res.wire_at_reset);
	printf("max_packet=%llu max_flight=%llu ", res.max_packet, res.max_flight);
	printf("false_claims=%llu first_lie_at=%lld received_at_first_lie=%llu rewinds=%llu ",
	       res.false_claims, res.false_claims ? (long long)res.first_lie_at : -1,
	       res.received_at_first_lie, res.rewinds);
	printf("bad_payload=%llu bad_checksums=%llu untagged=%llu bad_tags=%llu ",
	       res.bad_payload, res.bad_checksums, res.untagged, res.bad_tags);
	printf("uploaded=%llu recuts=%llu host_proofs=%llu bad_proofs=%llu bad_claims=%llu ",
	       res.uploaded, res.recuts, res.host_proofs, res.bad_proofs, res.bad_claims);
	printf("ack_regressions=%llu wrapped=%llu strays=%llu strays_answered=%llu ",
	       res.ack_regressions, res.wrapped, res.strays, res.strays_answered);
	printf("syns=%llu synacks=%llu synacks_vsr=%llu sport=%llu\n",
	       res.syns, res.synacks, res.synacks_vsr, cfg.sport);
}

static bool failed(void)
{
	if (cfg.syn_flood)
		return res.timed_out;
	return !res.connected || res.uploaded < cfg.upload + 2 * cfg.scatter ||
	       res.bad_payload || res.bad_tags || res.bad_proofs || res.bad_claims;
}

int main(int argc, char **argv)
{
	u64 start;

	(void)argc;
	parse_args(argv);
	if (getrandom(&conn.iss, sizeof(conn.iss), 0) != sizeof(conn.iss))
		err(EXIT_SETUP, "getrandom");
	/* A random port could be that of an earlier run, which the host still remembers. */
	if (!cfg.sport)
		cfg.sport = 20000 + getpid() % 40000;
	tun_open(cfg.tun);

	start = now_us();
	conn.now = start;
	if (cfg.syn_flood)
		syn_flood();
	else if (cfg.conns > 1 || cfg.hop || cfg.meter || cfg.conn_ms)
		crowd_run();
	else
		conn_run();
	print_result(now_us() - start);
	return failed();
}

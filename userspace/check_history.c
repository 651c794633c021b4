// SPDX-License-Identifier: GPL-2.0
/* Checks what the counters tell of peers, paths and memory. */

#include "checks.h"
#include "netns.h"

static void check_paths_seen(struct report *report, const __u64 *count)
{
	if (count[VSR_C_OFFER_PAUSES])
		tell(report, "firewall", WARNING, LET_PASS,
		     "the option is blocked on some path: %llu connections were delayed, %llu did not offer it",
		     count[VSR_C_OFFERS_BLOCKED], count[VSR_C_OFFERS_SKIPPED]);
	if (count[VSR_C_FALLBACK_ALTERED])
		tell(report, "proofs", WARNING,
		     "find the peers with \"vsr monitor\"; if it is all of them, try: ethtool -K DEVICE lro off rx-gro-hw off",
		     "%llu connections fell back: the path rewrites data, or merges or splits segments",
		     count[VSR_C_FALLBACK_ALTERED]);
}

static void check_untracked(struct report *report, const __u64 *count)
{
	if (count[VSR_C_CONNS_UNTRACKED])
		tell(report, "untracked", PROBLEM,
		     "free memory; reloading the module clears this count",
		     "%llu connections began untracked for lack of memory, and could not be verified",
		     count[VSR_C_CONNS_UNTRACKED]);
}

static void check_cheats(struct report *report, const __u64 *count)
{
	if (count[VSR_C_CHEATS])
		tell(report, "cheats", WARNING,
		     netns_speaks_for_all() ?
		     "see who: vsr -all peer; vsr impact; journalctl -k -g tcp_vsr" :
		     "see who: vsr peer; vsr impact; journalctl -k -g tcp_vsr",
		     "%llu connections were caught in a false claim", count[VSR_C_CHEATS]);
}

/* A SYN that lost its option looks like any legacy peer's, so counters give only hints. */
void check_history(struct report *report, const __u64 *count)
{
	if (count[VSR_C_FALLBACK_NO_OPTION])
		tell(report, "history", WARNING,
		     "find the peers with \"vsr monitor\", and " LET_PASS,
		     "the option stopped arriving on %llu of %llu verified connections",
		     count[VSR_C_FALLBACK_NO_OPTION], count[VSR_C_CONNS_VERIFIED]);
	else if (count[VSR_C_CONNS_LEGACY] && !count[VSR_C_CONNS_VERIFIED])
		tell(report, "history", WARNING,
		     "try a peer that runs the module: vsr check dst ADDRESS dport PORT",
		     "0 of %llu connections verified: peers lack the option, or a path strips it",
		     count[VSR_C_CONNS_LEGACY]);
	else
		tell(report, "history", OK, NULL, "%llu connections verified, none lost the option",
		     count[VSR_C_CONNS_VERIFIED]);
	check_paths_seen(report, count);
	check_cheats(report, count);
	check_untracked(report, count);
}

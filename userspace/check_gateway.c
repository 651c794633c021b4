// SPDX-License-Identifier: GPL-2.0
/* Checks that a gateway sees the connections of the hosts behind it, and can follow them. */

#include "check_detours.h"
#include "checks.h"
#include "draft.h"
#include "stats.h"
#include "sysctl.h"

#define BOTH_WAYS	"route both directions through this host"
#define TRY_ONE		"open a new connection; if this stays, " BOTH_WAYS
#define NEARLY_FULL	90	/* percent */

static bool check_forwarding(struct report *report, const struct rule_list *gateways, int version)
{
	size_t named = 0;

	for (size_t i = 0; i < gateways->count; i++)
		named += prefix_version(&gateways->at[i].rule->src) == version;
	if (!named || sysctl_forwards(version))
		return true;
	tell(report, "forwarding", PROBLEM, sysctl_forwarding_remedy(version),
	     "off for IPv%d: no connection of the hosts behind passes through here", version);
	return false;
}

static bool check_flows(struct report *report, const struct record *status, __u64 refused)
{
	__u64 most = status->value[VSR_A_GATEWAY_FLOWS], used = status->value[VSR_A_GATEWAY_USED];
	char remedy[LINE_SIZE] = "spread the hosts over more gateways";

	if (most < VSR_GATEWAY_FLOWS_MAX)
		snprintf(remedy, sizeof(remedy), "vsr set gateway_flows %llu",
			 2 * most < VSR_GATEWAY_FLOWS_MAX ? 2 * most : VSR_GATEWAY_FLOWS_MAX);
	if (!most)
		tell(report, "flows", PROBLEM, "vsr set gateway_flows 262144",
		     "gateway_flows is 0: new connections are forwarded unchecked");
	else if (used >= most)
		tell(report, "flows", PROBLEM, remedy,
		     "the table of %llu is full: new connections are forwarded unchecked", most);
	else if (used * 100 >= most * NEARLY_FULL)
		tell(report, "flows", WARNING, remedy,
		     "the table is nearly full: %llu of %llu are in use", used, most);
	/* Only a warning, since the counter stays set after the cause is fixed. */
	if (most && refused)
		tell(report, "flows", WARNING, remedy,
		     "%llu connections found the table full, and were forwarded unchecked",
		     refused);
	return used < most && !refused;
}

static bool check_route(struct report *report, const __u64 *count)
{
	bool idle = !count[VSR_C_GATEWAY_CONNS] && !count[VSR_C_GATEWAY_LEFT_ALONE];

	if (count[VSR_C_GATEWAY_ONE_WAY])
		tell(report, "route", WARNING, BOTH_WAYS,
		     "%llu connections went unchecked: the route shows this host only one direction",
		     count[VSR_C_GATEWAY_ONE_WAY]);
	if (count[VSR_C_GATEWAY_BYPASSED])
		tell(report, "route", WARNING, "keep the named hosts' TCP out of flow offload",
		     "%llu connections went unchecked: flow offload took them round the gateway",
		     count[VSR_C_GATEWAY_BYPASSED]);
	/* Only a warning: the counters look the same if every connection predates its prefix. */
	if (idle && count[VSR_C_GATEWAY_UNKNOWN])
		tell(report, "followed", WARNING, TRY_ONE,
		     "nothing is being followed: %llu segments were forwarded unchecked",
		     count[VSR_C_GATEWAY_UNKNOWN]);
	else if (idle)
		tell(report, "followed", WARNING, TRY_ONE,
		     "no connection has been followed yet, so nothing shows that the hosts are protected");
	return !count[VSR_C_GATEWAY_ONE_WAY] && !count[VSR_C_GATEWAY_BYPASSED] && !idle;
}

/* Anyone outside can raise these two counters, and neither shows that a liar got past. */
static void check_attacks(struct report *report, const __u64 *count)
{
	if (count[VSR_C_GATEWAY_EVICTED])
		tell(report, "evicted", WARNING,
		     "limit the rate of SYNs in the firewall, or raise gateway_flows",
		     "%llu handshakes or idle connections were evicted, by a SYN flood or from a crowded table",
		     count[VSR_C_GATEWAY_EVICTED]);
	if (count[VSR_C_GATEWAY_SPOOFED])
		tell(report, "spoofed", WARNING,
		     "drop them in the firewall; if they are the hosts' own, route the hosts by that link",
		     "%llu segments with a named source came by a link that does not lead to it",
		     count[VSR_C_GATEWAY_SPOOFED]);
}

int check_gateway(struct report *report, const struct record *status, bool *sound)
{
	const struct rule_list *gateways;
	__u64 count[__VSR_C_COUNT] = {};
	int err = draft_read_gateways(&gateways);

	*sound = true;
	if (err || !gateways->count)
		return err;
	err = stats_read(count);
	if (err)
		return err;
	tell(report, "gateway", OK, NULL, "this is a gateway for %zu %s; %llu connections followed",
	     gateways->count, gateways->count == 1 ? "prefix" : "prefixes",
	     count[VSR_C_GATEWAY_CONNS]);
	*sound &= check_forwarding(report, gateways, 4);
	*sound &= check_forwarding(report, gateways, 6);
	*sound &= check_flows(report, status, count[VSR_C_GATEWAY_FULL]);
	*sound &= check_route(report, count);
	*sound &= check_detours(report, gateways);
	check_attacks(report, count);
	return 0;
}

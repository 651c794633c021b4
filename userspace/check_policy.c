// SPDX-License-Identifier: GPL-2.0
/* Checks that the settings and rules stop liars, and spare honest peers. */

#include <stdlib.h>

#include "checks.h"
#include "netlink.h"
#include "saved.h"
#include "sysctl.h"

/* Under 1 Mbit/s at 40 ms, and under TCP's initial window. */
#define CRIPPLING_CAP	4096
#define SMALL_CAP	14600

/* The most that a legacy peer may have in flight, or 0 for no limit. */
static __u64 highest_cap(const struct record *status)
{
	bool fixed = status->value[VSR_A_WINDOW_FIXED];

	return fixed ? status->value[VSR_A_WINDOW] : status->value[VSR_A_CEILING] ?: VSR_WINDOW_MAX;
}

/* Returns whether legacy liars are stopped. */
static bool check_legacy(struct report *report, const struct record *status)
{
	bool capped = highest_cap(status), audited = status->value[VSR_A_AUDIT];

	if (!capped && !audited)
		tell(report, "legacy", PROBLEM, "vsr set legacy_window auto legacy_audit on",
		     "the cap and the audit are both off: a liar need only decline the option");
	else if (!audited)
		tell(report, "legacy", WARNING, "vsr set legacy_audit on",
		     "the audit is off: liars without the option are capped, but never caught");
	else if (!capped && status->value[VSR_A_ON_CHEAT] == VSR_ON_CHEAT_CAP)
		tell(report, "legacy", PROBLEM, "vsr set legacy_window auto",
		     "on_cheat is cap, but the cap is off: a liar that is caught goes on");
	else if (!capped)
		tell(report, "legacy", WARNING, "vsr set legacy_window auto",
		     "the cap is off: nothing limits a liar until it is caught");
	return capped && audited;
}

/* Returns whether liars are stopped. */
static bool check_mode(struct report *report, const struct record *status)
{
	bool bounded = status->value[VSR_A_MODE_MAX] < VSR_MODE_ENFORCE &&
		       status->value[VSR_A_MODE_MAX] <= status->value[VSR_A_MODE];
	__u64 mode = status->value[bounded ? VSR_A_MODE_MAX : VSR_A_MODE];
	const char *remedy = bounded ? "vsr set mode_max default" : "vsr set mode enforce";

	if (mode == VSR_MODE_OFF)
		tell(report, "mode", PROBLEM, remedy,
		     bounded ? "mode_max is off: nothing is checked" :
		     "off: peers are verified only where a rule says so");
	else if (mode == VSR_MODE_MONITOR)
		tell(report, "mode", WARNING, remedy,
		     "%smonitor: liars are reported, but not stopped",
		     bounded ? "mode_max is " : "");
	if (status->value[VSR_A_WAITING])
		tell(report, "mode", PROBLEM, sysctl_is_host() ? "vsr restore" :
		     "on the host: vsr restore",
		     "no mode is stricter than monitor until " RULES_FILE " has been restored");
	/* Mode require lets no legacy client in. */
	if (mode == VSR_MODE_OFF || (mode != VSR_MODE_REQUIRE && !check_legacy(report, status)))
		return false;
	return mode >= VSR_MODE_ENFORCE && !status->value[VSR_A_WAITING];
}

static void check_cap(struct report *report, __u64 cap, const char *whose, const char *remedy)
{
	if (cap && cap < SMALL_CAP)
		tell(report, "cap", cap < CRIPPLING_CAP ? PROBLEM : WARNING, remedy,
		     "%s allows %llu bytes in flight, which starves honest clients", whose, cap);
}

int check_rule_caps(struct report *report, size_t *count)
{
	struct records rules = {};
	int err = nl_dump(VSR_CMD_RULE_GET, &rules);
	char whose[sizeof("rule 18446744073709551615")] = "";
	__u64 least = SMALL_CAP;

	for (size_t i = 0; !err && i < rules.count; i++) {
		__u64 window = rules.at[i].value[VSR_A_WINDOW];

		if (window && window < least) {
			least = window;
			snprintf(whose, sizeof(whose), "rule %zu", i + 1);
		}
	}
	check_cap(report, least, whose,
		  "give it a larger window; a size without K or M is in bytes");
	*count = rules.count;
	free(rules.at);
	return err;
}

void check_policy(struct report *report, const struct record *status, bool gateway_sound,
		  bool others_apart)
{
	if (check_mode(report, status) && gateway_sound)
		tell(report, "mode", OK, NULL, others_apart ?
		     "the host stops liars, but other namespaces may not" : "liars are stopped");
	check_cap(report, highest_cap(status), "the cap",
		  "vsr set legacy_window auto legacy_window_max 64M");
	if (!status->value[VSR_A_OFFER])
		tell(report, "offer", WARNING, "vsr set offer on",
		     "off: servers take this host for a legacy peer");
}

void check_sack(struct report *report)
{
	char line[LINE_SIZE];

	if (*read_line("/proc/sys/net/ipv4/tcp_sack", line) == '0')
		tell(report, "sack", PROBLEM, "sysctl -w net.ipv4.tcp_sack=1",
		     "off: even verified peers are held to the legacy cap");
	else if (*line)
		tell(report, "sack", OK, NULL, "on");
}

// SPDX-License-Identifier: GPL-2.0
/* vsr check: what keeps this host from stopping liars, and what to do about it. */

#include "check.h"
#include "checks.h"
#include "netlink.h"
#include "netns.h"
#include "stats.h"
#include "sysctl.h"

static const struct field keywords[] = {
	{ "dst", VSR_A_DST },
	{ "dport", VSR_A_DPORT },
	{}
};

static int check_all(struct report *report, const struct record *args)
{
	struct others others = {};
	struct record status;
	size_t rules;
	bool sound;
	int err;

	if (!sysctl_module_is_loaded()) {
		check_install(report, NULL);
		check_sack(report);
		return 0;
	}
	if (nl_module_is_too_old()) {
		tell(report, "version", PROBLEM, RELOAD_COMMAND,
		     "the loaded module is too old for this tool");
		return 0;
	}
	err = nl_request(VSR_CMD_STATUS_GET, NULL, &status);
	if (err)
		return err;
	/* With -all, check the installation only for the initial namespace. */
	if (!output.netns || sysctl_is_host()) {
		check_install(report, &status);
		check_saved(report, &status);
	}
	err = check_gateway(report, &status, &sound) ?: check_others(report, &status, &others) ?:
	      stats_add(VSR_A_COUNTERS, others.count);
	if (err)
		return err;
	check_policy(report, &status, sound, others.apart);
	err = check_rule_caps(report, &rules);
	check_sack(report);
	check_history(report, others.count);
	return err || !args->has[VSR_A_DST] ? err : check_path(report, args);
}

static int check_validate(const struct record *args)
{
	if (args->has[VSR_A_DST] != args->has[VSR_A_DPORT])
		return fail(EXIT_SYNTAX, "to check a path, give both dst and dport");
	if (args->dst.len != args->dst.size * 8)
		return fail(EXIT_SYNTAX, "dst must be one address, not a prefix");
	return 0;
}

static int check_run(const struct record *args)
{
	struct report report = { .json = output.json ? json_array() : NULL };
	int err = check_all(&report, args);

	if (report.json)
		print_json(report.json);
	return err ?: report.failed ? EXIT_KERNEL : 0;
}

static int check_everywhere(const struct verb *verb, const struct record *args)
{
	if (args->has[VSR_A_DST])
		return fail(EXIT_SYNTAX, "a path is checked from one namespace; use -netns");
	return sysctl_module_is_loaded() ? netns_run_all(verb, args) : check_run(args);
}

const struct object check_object = {
	.name = "check",
	.usage = "Usage: vsr check [ dst ADDRESS dport PORT ]\n",
	.verbs = (const struct verb[]){
		{ NULL, keywords, check_validate, .run = check_run, .run_all = check_everywhere },
		{}
	},
};

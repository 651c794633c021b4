// SPDX-License-Identifier: GPL-2.0
/* Checks that the rules file loads, and that its rules and gateway prefixes are those in force. */

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "batch.h"
#include "checks.h"
#include "draft.h"
#include "netlink.h"
#include "sysctl.h"

#define RULES_FILE "/etc/vsr.rules"

enum { SAME, DIFFERENT = EXIT_KERNEL + 1, NONE_IN_FORCE, NO_GATEWAY_IN_FORCE, NO_GATEWAY_SAVED };

static int compare_rules(void)
{
	const struct rule_list *saved;
	struct records loaded = {};
	int err = draft_read_rules(&saved) ?: nl_dump(VSR_CMD_RULE_GET, &loaded);

	if (!err && saved->count != loaded.count)
		err = loaded.count ? DIFFERENT : NONE_IN_FORCE;
	for (size_t i = 0; !err && i < loaded.count; i++)
		if (!rule_equal(saved->at[i].rule, &loaded.at[i]))
			err = DIFFERENT;
	free(loaded.at);
	return err;
}

/* Compares the saved and the loaded gateway prefixes, in any order. */
static int compare_gateways(void)
{
	const struct rule_list *saved;
	struct records loaded = {};
	int err = draft_read_gateways(&saved) ?: nl_dump(VSR_CMD_GATEWAY_GET, &loaded);

	if (!err && saved->count != loaded.count)
		err = !loaded.count ? NO_GATEWAY_IN_FORCE :
		      !saved->count ? NO_GATEWAY_SAVED : DIFFERENT;
	for (size_t i = 0; !err && i < loaded.count; i++)
		if (rule_list_find(saved, &loaded.at[i]) == saved->count)
			err = DIFFERENT;
	free(loaded.at);
	return err;
}

/* Runs in a child process, since it resets the draft, and "check" may be a line of a batch. */
static int compare_with_kernel(const char *path)
{
	int rules = batch_execute(path, RUN_AS_AT_BOOT) ?: compare_rules();

	if (rules != SAME && rules != DIFFERENT)
		return rules;
	return compare_gateways() ?: rules;
}

void check_rules_file(struct report *report)
{
	char line[LINE_SIZE];
	int result;

	if (access(RULES_FILE, R_OK))
		return;
	result = first_line_from(compare_with_kernel, RULES_FILE, STDERR_FILENO, line);
	if (result != SAME && result < DIFFERENT)
		tell(report, "rules", PROBLEM, "mend it, then: systemctl restart vsr-rules",
		     RULES_FILE " does not load: %s",
		     strchr(line, ' ') ? strchr(line, ' ') + 1 : line);
	else if (!sysctl_is_host())
		return;
	else if (result == NONE_IN_FORCE)
		tell(report, "rules", PROBLEM, "vsr -batch " RULES_FILE,
		     "none of the rules in " RULES_FILE " is in force");
	else if (result == NO_GATEWAY_IN_FORCE)
		tell(report, "rules", PROBLEM, "vsr -batch " RULES_FILE,
		     "none of the gateway prefixes in " RULES_FILE " is in force");
	/* A reload may not help: only "gateway flush" in the file would delete them. */
	else if (result == NO_GATEWAY_SAVED)
		tell(report, "rules", WARNING,
		     "vsr gateway flush; or keep them: vsr rule save " RULES_FILE,
		     "the gateway prefixes in force are not in " RULES_FILE);
	else if (result == DIFFERENT)
		tell(report, "rules", WARNING,
		     "systemctl reload vsr-rules; or keep them: vsr rule save " RULES_FILE,
		     "those in force differ from " RULES_FILE);
	else
		tell(report, "rules", OK, NULL, RULES_FILE " is in force");
}

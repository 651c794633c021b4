// SPDX-License-Identifier: GPL-2.0
/* Checks that the rules file loads, and that a reboot would bring back what is in force. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "boot.h"
#include "checks.h"
#include "draft.h"
#include "netlink.h"
#include "saved.h"
#include "sysctl.h"
#include "value.h"

enum { SAME, DIFFERENT = EXIT_KERNEL + 1, NONE_IN_FORCE, NO_GATEWAY_IN_FORCE };

/* The settings that the file names, in memory that is shared with the child which reads it. */
static struct record *file_settings;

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
		err = loaded.count ? DIFFERENT : NO_GATEWAY_IN_FORCE;
	for (size_t i = 0; !err && i < loaded.count; i++)
		if (rule_list_find(saved, &loaded.at[i]) == saved->count)
			err = DIFFERENT;
	free(loaded.at);
	return err;
}

/* Runs in a child process, since it resets the draft, and "check" may be a line of a batch. */
static int compare_with_kernel(const char *path)
{
	int rules = saved_restore(path, RUN_AS_AT_BOOT) ?: compare_rules();

	*file_settings = *draft_settings();
	if (rules != SAME && rules != DIFFERENT)
		return rules;
	return compare_gateways() ?: rules;
}

static void tell_of_rules(struct report *report, int result, bool exists)
{
	if (result == NONE_IN_FORCE)
		tell(report, "rules", PROBLEM, "vsr restore",
		     "none of the rules in " RULES_FILE " is in force");
	else if (result == NO_GATEWAY_IN_FORCE)
		tell(report, "rules", PROBLEM, "vsr restore",
		     "none of the gateway prefixes in " RULES_FILE " is in force");
	else if (result == DIFFERENT && exists)
		tell(report, "rules", WARNING, "keep them: vsr save; or go back: vsr restore",
		     "the rules or gateway prefixes in force differ from " RULES_FILE);
	else if (result == DIFFERENT)
		tell(report, "rules", WARNING, "vsr save",
		     "the rules and gateway prefixes are not saved, so a reboot ends them");
	else if (exists)
		tell(report, "rules", OK, NULL, RULES_FILE " is in force");
}

static void tell_of_settings(struct report *report, const struct record *status)
{
	char now[VALUE_TEXT_SIZE], then[VALUE_TEXT_SIZE], remedy[LINE_SIZE];

	for (const struct field *field = setting_fields; field->name; field++) {
		const char *value = setting_format(status, field->attr, now);
		struct record boot;

		boot_setting(field, file_settings, &boot);
		if (setting_equal(&boot, status, field->attr))
			continue;
		/* Saving writes only what was set, which a default was not. */
		snprintf(remedy, sizeof(remedy), "vsr set %s %.20s && vsr save", field->name,
			 value);
		tell(report, "reboot", WARNING, status->own[field->attr] ? "vsr save" : remedy,
		     "%s is %s, but would be %s after a reboot", field->name, value,
		     setting_format(&boot, field->attr, then));
	}
}

void check_saved(struct report *report, const struct record *status)
{
	struct stat file;
	bool exists = !lstat(RULES_FILE, &file);
	char line[LINE_SIZE];
	int result;

	if (access(RULES_FILE, R_OK) && errno == EACCES) {
		tell(report, "rules", WARNING, "run this as root", "cannot read " RULES_FILE);
		return;
	}
	file_settings = mmap(NULL, sizeof(*file_settings), PROT_READ | PROT_WRITE,
			     MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (file_settings == MAP_FAILED)
		exit(fail(EXIT_KERNEL, "out of memory"));
	result = first_line_from(compare_with_kernel, exists ? RULES_FILE : "/dev/null",
				 STDERR_FILENO, line);
	if (result != SAME && result < DIFFERENT) {
		tell(report, "rules", PROBLEM, "mend it, then: systemctl restart vsr-rules",
		     RULES_FILE " does not load: %s",
		     strchr(line, ' ') ? strchr(line, ' ') + 1 : line);
	} else if (sysctl_is_host() && !status->value[VSR_A_WAITING]) {
		tell_of_rules(report, result, exists);
		tell_of_settings(report, status);
	}
	munmap(file_settings, sizeof(*file_settings));
}

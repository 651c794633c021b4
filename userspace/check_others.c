// SPDX-License-Identifier: GPL-2.0
/* On the host, checks the namespaces that follow it, and names those that have opted out. */

#include <stdlib.h>
#include <string.h>

#include "checks.h"
#include "draft.h"
#include "netlink.h"
#include "netns.h"
#include "netns_name.h"
#include "stats.h"
#include "value.h"

struct survey {
	struct report *report;
	struct others *others;
	size_t followers;
};

static void append(char text[LINE_SIZE], const char *first, const char *second)
{
	size_t len = strlen(text);

	snprintf(text + len, LINE_SIZE - len, " %s %s", first, second);
}

/* Returns whether the namespace has set anything itself. */
static bool name_own_settings(struct report *report, const struct record *netns,
			      const struct record *status)
{
	char own[LINE_SIZE] = "", remedy[LINE_SIZE], name[NETNS_TEXT_SIZE], text[VALUE_TEXT_SIZE];

	snprintf(remedy, sizeof(remedy), "vsr -n %llu set", netns->value[VSR_A_NETNS_ID]);
	for (const struct field *field = setting_fields; field->name; field++) {
		if (!status->own[field->attr])
			continue;
		append(own, field->name, setting_format(status, field->attr, text));
		append(remedy, field->name, "default");
	}
	if (*own)
		tell(report, "others", WARNING, remedy, "%s has opted out, with its own%s",
		     netns_describe(netns, name), own);
	return *own;
}

static int check_other(const struct record *netns, void *data)
{
	char name[NETNS_TEXT_SIZE], remedy[LINE_SIZE];
	struct survey *survey = data;
	struct report *report = survey->report;
	struct record status;
	bool sound, own;
	size_t rules;
	int err = nl_request(VSR_CMD_STATUS_GET, NULL, &status);

	if (err)
		return err;
	own = name_own_settings(report, netns, &status);
	survey->others->apart |= own;
	if (!netns_follows_mode(&status))
		return 0;

	report->where = netns_describe(netns, name);
	err = check_gateway(report, &status, &sound) ?: check_rule_caps(report, &rules) ?:
	      stats_add(VSR_A_COUNTERS, survey->others->count);
	check_sack(report);
	report->where = NULL;
	if (err)
		return err;
	snprintf(remedy, sizeof(remedy), "see: vsr -n %llu rule", netns->value[VSR_A_NETNS_ID]);
	if (rules)
		tell(report, "others", WARNING, remedy,
		     "%s has rules of its own, which come before the host's", name);
	survey->others->apart |= rules || !sound;
	survey->followers += !own && !rules;
	return 0;
}

static int count_strangers(struct report *report, struct others *others)
{
	struct records all = {};
	int err = netns_list(&all);

	others->apart = all.count > 1;
	if (!err && others->apart)
		tell(report, "others", WARNING, "vsr -all check; vsr set host_wide on",
		     "%zu other namespaces do not follow the host, and were not checked",
		     all.count - 1);
	free(all.at);
	return err;
}

int check_others(struct report *report, const struct record *status, struct others *others)
{
	struct survey survey = { report, others, 0 };
	int err;

	if (!netns_speaks_for_all())
		return 0;
	if (!netns_may_list()) {
		others->apart = true;
		tell(report, "others", WARNING, "run this as root",
		     "other network namespaces, if there are any, were not checked");
		return 0;
	}
	if (!status->value[VSR_A_HOST_WIDE])
		return count_strangers(report, others);
	err = stats_add(VSR_A_GONE_COUNTERS, others->count) ?:
	      netns_visit(false, check_other, &survey);
	if (survey.followers)
		tell(report, "others", OK, NULL, "%zu other %s the host", survey.followers,
		     survey.followers == 1 ? "namespace follows" : "namespaces follow");
	return err;
}

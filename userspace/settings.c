// SPDX-License-Identifier: GPL-2.0
/* vsr status and vsr set. */

#include <stdio.h>

#include "draft.h"
#include "netns.h"
#include "output.h"
#include "settings.h"
#include "sysctl.h"
#include "value.h"

#define LABEL "%-19s"

static const struct field kinds[] = {
	{ "verified", VSR_A_VERIFIED_CONNS },
	{ "legacy", VSR_A_LEGACY_CONNS },
	{ "capped", VSR_A_CAPPED_CONNS },
	{}
};

static bool is_word(int attr)
{
	return attr == VSR_A_MODE || attr == VSR_A_ON_CHEAT || attr == VSR_A_MODE_MAX;
}

/* The settings that were written in this namespace. */
static json_t *own_json(const struct record *status)
{
	json_t *names = json_array();

	for (const struct field *field = setting_fields; field->name; field++)
		if (status->own[field->attr])
			json_array_append_new(names, json_sprintf("net.vsr.%s", field->name));
	return names;
}

static const char *origin(const struct record *status, int attr)
{
	bool follows = status->value[VSR_A_HOST_WIDE] && !sysctl_is_host();

	return follows && status->own[attr] ? " (set here)" : "";
}

static json_t *status_json(const struct record *status, size_t prefixes)
{
	json_t *object = json_pack("{ss}", "version", status->version);

	json_object_update_new(object, record_json(status, setting_fields));
	/* Numbers, as in the sysctls, where other objects have true and false. */
	for (const struct field *field = setting_fields; field->name; field++)
		if (!is_word(field->attr))
			json_object_set_new(object, field->name,
					    json_integer((json_int_t)status->value[field->attr]));
	json_object_set_new(object, "legacy_window_fixed", json_integer(!window_is_auto(status)));
	json_object_set_new(object, "waiting", json_boolean(status->value[VSR_A_WAITING]));
	json_object_set_new(object, "own", own_json(status));
	json_object_set_new(object, "connections", record_json(status, kinds));
	json_object_set_new(object, "gateway",
			    json_pack("{sIsI}", "prefixes", (json_int_t)prefixes, "flows",
				      (json_int_t)status->value[VSR_A_GATEWAY_USED]));
	return object;
}

static const char *growth(const struct record *status)
{
	__u64 ceiling = status->value[VSR_A_CEILING];

	if (!window_is_auto(status))
		return "fixed";
	if (!status->value[VSR_A_AUDIT])
		return "auto, but cannot grow while legacy_audit is off";
	if (ceiling && ceiling <= status->value[VSR_A_WINDOW])
		return "auto, but legacy_window_max leaves no room to grow";
	return "auto, grows as the peer answers";
}

static int status_show(const struct record *args)
{
	const struct rule_list *gateways;
	char text[VALUE_TEXT_SIZE];
	struct record status;
	int err = draft_read_status(&status) ?: draft_read_gateways(&gateways);

	if (err)
		return err;
	if (output.json) {
		print_json(status_json(&status, gateways->count));
		return 0;
	}
	printf(LABEL "%s\n", "version", status.version);
	for (const struct field *field = setting_fields; field->name; field++)
		printf(LABEL "%s%s\n", field->name, setting_format(&status, field->attr, text),
		       origin(&status, field->attr));
	printf(LABEL "%s\n", "window", growth(&status));
	if (status.value[VSR_A_WAITING])
		printf(LABEL "%s\n", "waiting", "nothing is enforced until \"vsr restore\"");
	printf(LABEL, "connections");
	for (const struct field *kind = kinds; kind->name; kind++)
		printf("%llu %s%s", status.value[kind->attr], kind->name,
		       kind[1].name ? ", " : "\n");
	if (gateways->count || status.value[VSR_A_GATEWAY_USED])
		printf(LABEL "%zu %s, %llu flows in use\n", "gateway", gateways->count,
		       gateways->count == 1 ? "prefix" : "prefixes",
		       status.value[VSR_A_GATEWAY_USED]);
	return 0;
}

static int set_validate(const struct record *args)
{
	if (!record_has_any(args, setting_fields))
		return fail(EXIT_SYNTAX, "set needs a name and a value; try \"vsr set help\"");
	return 0;
}

static int set_plan(const struct record *args)
{
	int err = draft_set(args);

	if (!err && args->has[VSR_A_HOST_WIDE] && sysctl_module_is_loaded() && !sysctl_is_host())
		return fail(EXIT_KERNEL, "host_wide can be set only in the initial namespace");
	return err;
}

const struct object status_object = {
	.name = "status",
	.usage = "Usage: vsr status [ show ]\n",
	.verbs = (const struct verb[]){
		{ "show", .run = status_show, .run_all = netns_run_all },
		{ "list", .run = status_show, .run_all = netns_run_all },
		{}
	},
};

const struct object set_object = {
	.name = "set",
	.usage = "Usage: vsr set SETTING...\n"
		 "where  SETTING := { mode MODE | mode_max MODE | host_wide { on | off } |\n"
		 "                    on_cheat { reset | cap } | offer { on | off } |\n"
		 "                    legacy_window { auto | SIZE } | legacy_window_max SIZE |\n"
		 "                    legacy_audit { on | off } | gateway_flows NUMBER }\n"
		 "       MODE := { off | monitor | enforce | require }\n"
		 "       SIZE := { BYTES[K|M|G] | PERCENT% of the largest send buffer }, 0 for no cap\n"
		 "A legacy_window that is auto grows up to legacy_window_max. A SIZE is fixed.\n"
		 "mode_max bounds every rule and pin; the host's, every namespace too.\n"
		 "With host_wide, namespaces follow the host in what they have not set.\n"
		 "gateway_flows is the most forwarded connections to follow at once.\n"
		 "The value \"default\" unsets a setting. \"vsr save\" keeps them for a reboot.\n",
	.verbs = (const struct verb[]){
		{ NULL, setting_fields, set_validate, .plan = set_plan },
		{}
	},
};

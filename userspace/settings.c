// SPDX-License-Identifier: GPL-2.0
/* vsr status and vsr set. */

#include <stdio.h>

#include "netlink.h"
#include "output.h"
#include "settings.h"
#include "sysctl.h"
#include "value.h"

#define LABEL "%-19s"

/* By the names of their sysctls. The mode is first. */
static const struct field settings[] = {
	{ "mode", VSR_A_MODE },
	{ "on_cheat", VSR_A_ON_CHEAT },
	{ "legacy_window", VSR_A_WINDOW },
	{ "offer", VSR_A_OFFER },
	{ "legacy_audit", VSR_A_AUDIT },
	{ "legacy_window_max", VSR_A_CEILING },
	{}
};

static const struct field kinds[] = {
	{ "verified", VSR_A_VERIFIED_CONNS },
	{ "legacy", VSR_A_LEGACY_CONNS },
	{ "capped", VSR_A_CAPPED_CONNS },
	{}
};

/* The settings as they were found, and which of them have been written since. */
static struct record found;
static bool overwritten[ATTR_COUNT];

static bool is_word(int attr)
{
	return attr == VSR_A_MODE || attr == VSR_A_ON_CHEAT;
}

static json_t *status_json(const struct record *status)
{
	json_t *object = json_pack("{ss}", "version", status->version);

	json_object_update_new(object, record_json(status, settings));
	/* Numbers, as in the sysctls, where other objects have true and false. */
	for (const struct field *field = settings; field->name; field++)
		if (status->has[field->attr] && !is_word(field->attr))
			json_object_set_new(object, field->name,
					    json_integer((json_int_t)status->value[field->attr]));
	json_object_set_new(object, "legacy_window_fixed", json_integer(!window_is_auto(status)));
	json_object_set_new(object, "connections", record_json(status, kinds));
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
	char text[VALUE_TEXT_SIZE];
	struct record status;
	int err = nl_request(VSR_CMD_STATUS_GET, NULL, &status);

	if (err)
		return err;
	if (output.json) {
		print_json(status_json(&status));
		return 0;
	}
	printf(LABEL "%s\n", "version", status.version);
	for (const struct field *field = settings; field->name; field++)
		if (status.has[field->attr])
			printf(LABEL "%s\n", field->name, value_format(&status, field->attr, text));
	printf(LABEL "%s\n", "window", growth(&status));
	printf(LABEL, "connections");
	for (const struct field *kind = kinds; kind->name; kind++)
		printf("%llu %s%s", status.value[kind->attr], kind->name,
		       kind[1].name ? ", " : "\n");
	return 0;
}

static int write_setting(const struct field *field, const struct record *values)
{
	char text[VALUE_TEXT_SIZE];

	if (field->attr == VSR_A_WINDOW && window_is_auto(values))
		return sysctl_write(field->name, "auto");
	if (is_word(field->attr))
		value_format(values, field->attr, text);
	else
		snprintf(text, sizeof(text), "%llu", values->value[field->attr]);
	return sysctl_write(field->name, text);
}

static int set_validate(const struct record *args)
{
	if (!record_has_any(args, settings))
		return fail(EXIT_SYNTAX, "set needs a name and a value; try \"vsr set help\"");
	return 0;
}

static int set_foresee(const struct record *args)
{
	int err = found.has[VSR_A_MODE] ? 0 : nl_request(VSR_CMD_STATUS_GET, NULL, &found);

	if (!err && !found.has[VSR_A_CEILING] && (args->has[VSR_A_CEILING] || window_is_auto(args)))
		return nl_too_old();
	for (const struct field *field = settings; field->name && !err; field++)
		if (args->has[field->attr])
			err = sysctl_write(field->name, NULL);
	return err;
}

static int apply(const struct field *field, const struct record *args)
{
	if (!args->has[field->attr])
		return 0;
	if (write_setting(field, args))
		return EXIT_KERNEL;
	overwritten[field->attr] = true;
	return 0;
}

/* A mode that enforces comes last and any other first, so that no passing value is enforced. */
static int set_run(const struct record *args)
{
	const struct field *mode = settings;
	bool enforcing = args->value[VSR_A_MODE] >= VSR_MODE_ENFORCE;
	int err = enforcing ? 0 : apply(mode, args);

	for (const struct field *field = mode + 1; field->name && !err; field++)
		err = apply(field, args);
	return !err && enforcing ? apply(mode, args) : err;
}

/* Takes back what this process wrote. */
int settings_undo(void)
{
	int err = 0;

	for (const struct field *field = settings; field->name; field++)
		if (overwritten[field->attr] && write_setting(field, &found))
			err = EXIT_KERNEL;
	return err;
}

const struct object status_object = {
	.name = "status",
	.usage = "Usage: vsr status [ show ]\n",
	.verbs = (const struct verb[]){
		{ "show", .run = status_show },
		{ "list", .run = status_show },
		{}
	},
};

const struct object set_object = {
	.name = "set",
	.usage = "Usage: vsr set SETTING...\n"
		 "where  SETTING := { mode { off | monitor | enforce | require } |\n"
		 "                    on_cheat { reset | cap } | offer { on | off } |\n"
		 "                    legacy_window { auto | SIZE } | legacy_window_max SIZE |\n"
		 "                    legacy_audit { on | off } }\n"
		 "       SIZE := { BYTES[K|M|G] | PERCENT% of the largest send buffer }, 0 for no cap\n"
		 "A legacy_window that is auto grows up to legacy_window_max. A SIZE is fixed.\n",
	.verbs = (const struct verb[]){
		{ NULL, settings, set_validate, set_foresee, set_run },
		{}
	},
};

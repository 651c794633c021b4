// SPDX-License-Identifier: GPL-2.0
/* The value of each attribute, as the user writes and reads it. */

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "output.h"
#include "sysctl.h"
#include "value.h"

static const char *const modes[] = VSR_MODE_NAMES;
static const char *const on_cheats[] = VSR_ON_CHEAT_NAMES;
static const char *const peers[] = VSR_PEER_NAMES;
static const char *const events[] = VSR_EVENT_NAMES;
static const char *const causes[] = VSR_CAUSE_NAMES;
static const char *const switches[] = { "off", "on", "0", "1" };

static const struct {
	const char *const *names;
	size_t count;
} enums[ATTR_COUNT] = {
	[VSR_A_MODE]		= { modes, ARRAY_SIZE(modes) },
	[VSR_A_ON_CHEAT]	= { on_cheats, ARRAY_SIZE(on_cheats) },
	[VSR_A_OFFER]		= { switches, ARRAY_SIZE(switches) },
	[VSR_A_AUDIT]		= { switches, ARRAY_SIZE(switches) },
	[VSR_A_PEER]		= { peers, ARRAY_SIZE(peers) },
	[VSR_A_FALLBACK]	= { causes, ARRAY_SIZE(causes) },
	[VSR_A_EVENT]		= { events, ARRAY_SIZE(events) },
	[VSR_A_CAUSE]		= { causes, ARRAY_SIZE(causes) },
};

static const char units[] = "KMG";

bool abbreviates(const char *word, const char *name)
{
	return *word && !strncasecmp(word, name, strlen(word));
}

/*
 * Returns the index of the one name that @word stands for, or complains and
 * returns -1. A name hides the later ones that only extend it, so that adding
 * legacy_window_max takes no abbreviation from legacy_window.
 */
int match_word(const char *word, const char *what, const char *const names[], size_t count)
{
	int found = -1, matches = 0;
	char list[256] = "";

	for (size_t i = 0; i < count; i++) {
		if (!strcasecmp(word, names[i]))
			return (int)i;
		if (abbreviates(word, names[i]) &&
		    (found < 0 || !abbreviates(names[found], names[i]))) {
			found = (int)i;
			matches++;
		}
	}
	if (matches == 1)
		return found;

	for (size_t i = 0; i < count; i++) {
		size_t len = strlen(list);

		if (!matches || abbreviates(word, names[i]))
			snprintf(list + len, sizeof(list) - len, "%s%s", len ? ", " : "", names[i]);
	}
	if (matches)
		return fail(-1, "ambiguous %s \"%s\": could be %s", what, word, list);
	return fail(-1, "unknown %s \"%s\": expected one of %s", what, word, list);
}

/* Returns what follows the number, or NULL. strtoull() alone would take signs and spaces. */
static const char *scan_number(const char *word, int base, __u64 *value)
{
	char *end;

	if (!isxdigit((unsigned char)*word))
		return NULL;
	errno = 0;
	*value = strtoull(word, &end, base);
	return errno || end == word ? NULL : end;
}

static int parse_number(const char *word, const char *what, __u64 min, __u64 max,
			__u64 *value)
{
	const char *end = scan_number(word, strncasecmp(word, "0x", 2) ? 10 : 16, value);

	if (end && !*end && *value >= min && *value <= max)
		return 0;
	return fail(EXIT_SYNTAX, "bad %s \"%s\": expected a number from %llu to %llu",
		    what, word, min, max);
}

static int parse_id(const char *word, __u64 *value)
{
	bool from_ss = !strncasecmp(word, "sk:", 3);
	bool hex = from_ss || !strncasecmp(word, "0x", 2);
	const char *end = scan_number(from_ss ? word + 3 : word, hex ? 16 : 10, value);

	if (end && !*end)
		return 0;
	return fail(EXIT_SYNTAX, "bad id \"%s\": expected a socket cookie such as %s", word,
		    "31, 0x1f or sk:1f");
}

/* Returns the power of two that "", "K", "KB" or "KiB" and the like stand for, or -1. */
static int unit_shift(const char *suffix)
{
	const char *unit;

	if (!*suffix)
		return 0;
	unit = strchr(units, toupper((unsigned char)*suffix++));
	if (!unit || (*suffix && strcasecmp(suffix, "B") != 0 && strcasecmp(suffix, "iB") != 0))
		return -1;
	return 10 * (int)(unit - units + 1);
}

static int parse_size(const char *word, const char *what, __u64 *value)
{
	const char *suffix = scan_number(word, 10, value);
	int shift = suffix ? unit_shift(suffix) : -1;

	if (suffix && !strcmp(suffix, "%") && *value <= 100) {
		__u64 largest;
		int err = sysctl_largest_send_buffer(&largest);

		if (err)
			return err;
		/* Round up, since 0 would lift the cap. */
		*value = (*value * largest + 99) / 100;
		shift = 0;
	}
	if (shift < 0)
		return fail(EXIT_SYNTAX, "bad %s \"%s\": expected a whole number such as %s", what,
			    word, "65536, 256K or 1M, or 0% to 100%");
	if (*value > VSR_WINDOW_MAX >> shift)
		return fail(EXIT_SYNTAX, "bad %s \"%s\": the most is %uG; 0 means no cap", what,
			    word, VSR_WINDOW_MAX >> 30);
	*value <<= shift;
	return 0;
}

/* A module that does not say has only fixed windows. */
bool window_is_auto(const struct record *record)
{
	return record->has[VSR_A_WINDOW_FIXED] && !record->value[VSR_A_WINDOW_FIXED];
}

int value_parse(struct record *record, const struct field *field, const char *word)
{
	int attr = field->attr, index;
	__u64 *value = &record->value[attr];

	record->has[attr] = true;
	switch (attr) {
	case VSR_A_SRC:
		return prefix_parse(word, &record->src);
	case VSR_A_DST:
		return prefix_parse(word, &record->dst);
	case VSR_A_SPORT:
	case VSR_A_DPORT:
		return parse_number(word, field->name, 1, UINT16_MAX, value);
	case VSR_A_MARK:
		return parse_number(word, field->name, 0, UINT32_MAX, value);
	case ATTR_PID:
		return parse_number(word, field->name, 1, INT32_MAX, value);
	case VSR_A_ID:
		return parse_id(word, value);
	case VSR_A_WINDOW:
		if (!abbreviates(word, "auto"))
			return parse_size(word, field->name, value);
		record_set(record, VSR_A_WINDOW_FIXED, 0);
		return 0;
	case VSR_A_CEILING:
		return parse_size(word, field->name, value);
	default:
		index = match_word(word, field->name, enums[attr].names, enums[attr].count);
		if (index < 0)
			return EXIT_SYNTAX;
		*value = enums[attr].names == switches ? index % 2 : index;
		return 0;
	}
}

/* Uses a unit only where it loses nothing. */
static void format_size(__u64 size, char text[VALUE_TEXT_SIZE])
{
	char suffix[2] = "";

	for (const char *unit = units; *unit && size && size % 1024 == 0; unit++) {
		size /= 1024;
		suffix[0] = *unit;
	}
	snprintf(text, VALUE_TEXT_SIZE, "%llu%s", size, suffix);
}

/* The text is what value_parse() takes. A value without a name here is shown as its number. */
const char *value_format(const struct record *record, int attr, char text[VALUE_TEXT_SIZE])
{
	__u64 value = record->value[attr];

	if (attr == VSR_A_SRC || attr == VSR_A_DST)
		prefix_format(attr == VSR_A_SRC ? &record->src : &record->dst, text);
	else if (attr == VSR_A_VERSION)
		snprintf(text, VALUE_TEXT_SIZE, "%s", record->version);
	else if (attr == VSR_A_WINDOW || attr == VSR_A_CEILING)
		format_size(value, text);
	else if (attr == VSR_A_ID)
		snprintf(text, VALUE_TEXT_SIZE, "sk:%llx", value);
	else if (attr == VSR_A_MARK)
		snprintf(text, VALUE_TEXT_SIZE, "%#llx", value);
	else if (value < enums[attr].count)
		snprintf(text, VALUE_TEXT_SIZE, "%s", enums[attr].names[value]);
	else
		snprintf(text, VALUE_TEXT_SIZE, "%llu", value);
	return text;
}

static json_t *value_json(const struct record *record, int attr)
{
	char text[VALUE_TEXT_SIZE];

	if (enums[attr].names == switches || attr == VSR_A_ACCEPTED)
		return json_boolean(record->value[attr]);
	if (enums[attr].names || attr == VSR_A_SRC || attr == VSR_A_DST || attr == VSR_A_VERSION)
		return json_string(value_format(record, attr, text));
	return json_integer((json_int_t)record->value[attr]);
}

/* Returns an object of those @fields that @record has. A flag is false by its absence. */
json_t *record_json(const struct record *record, const struct field *fields)
{
	json_t *object = json_object();

	for (; fields->name; fields++)
		if (record->has[fields->attr] || fields->attr == VSR_A_ACCEPTED)
			json_object_set_new(object, fields->name, value_json(record, fields->attr));
	return object;
}

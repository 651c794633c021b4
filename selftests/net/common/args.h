/* SPDX-License-Identifier: GPL-2.0 */
/* Command lines, parsed and documented from one table so that the two agree. */
#ifndef SELFTESTS_ARGS_H
#define SELFTESTS_ARGS_H

#include "util.h"

#include <ctype.h>

/* A row with no name is a heading, and one with no target only documents. */
struct arg {
	const char *name, *value, *help;
	bool *flag;
	u64 *number;
	u64 limit;		/* of @number; 0 for none */
	const char **text;
	void (*parse)(const char *value);
};

static inline u64 arg_number(const char *name, const char *text, u64 limit)
{
	static const char units[] = "KMG";
	unsigned int shift = 0;
	const char *unit;
	char *end;
	u64 n;

	n = strtoull(text, &end, strncmp(text, "0x", 2) ? 10 : 16);
	unit = *end ? strchr(units, toupper(*end)) : NULL;
	if (unit) {
		shift = 10 * (unit - units + 1);
		end++;
	}
	if (!isdigit(*text) || *end)
		errx(EXIT_SETUP, "%s: '%s' is not a number", name, text);
	if (!limit)
		limit = 1ULL << 40;
	if (n > limit >> shift)
		errx(EXIT_SETUP, "%s: %s is above the limit of %llu", name, text, limit);
	return n << shift;
}

static inline void args_help(const struct arg *arg)
{
	for (; arg->help; arg++) {
		int width;

		if (!arg->name) {
			printf("%s\n", arg->help);
			continue;
		}
		width = printf("  %s %s", arg->name, arg->value ? arg->value : "");
		printf("%*s %s\n", width < 26 ? 26 - width : 0, "", arg->help);
	}
}

static inline const struct arg *arg_find(const struct arg *arg, const char *name)
{
	for (; arg->help; arg++)
		if (arg->name && !strcmp(arg->name, name))
			return arg;
	errx(EXIT_SETUP, "unknown option '%s'; see --help", name);
}

/* Options may stand anywhere. Exactly @count other words go to @words. */
static inline void args_parse(const struct arg *table, char **argv, const char **words, int count)
{
	int found = 0;

	while (*++argv) {
		const struct arg *arg;

		if (!strcmp(*argv, "--help") || !strcmp(*argv, "-h")) {
			args_help(table);
			exit(0);
		}
		if (**argv != '-') {
			if (found == count)
				errx(EXIT_SETUP, "unexpected '%s'; see --help", *argv);
			words[found++] = *argv;
			continue;
		}
		arg = arg_find(table, *argv);
		if (arg->flag)
			*arg->flag = true;
		else if (!*++argv)
			errx(EXIT_SETUP, "%s needs a value: %s", arg->name, arg->value);
		else if (arg->number)
			*arg->number = arg_number(arg->name, *argv, arg->limit);
		else if (arg->text)
			*arg->text = *argv;
		else
			arg->parse(*argv);
	}
	if (found < count)
		errx(EXIT_SETUP, "too few arguments; see --help");
}

#endif

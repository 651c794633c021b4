// SPDX-License-Identifier: GPL-2.0
/* Which name a word stands for. */

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "output.h"
#include "word.h"

/* These came after a release, and take no abbreviation from a name that was in it. */
static const char *const latecomers[] = { "hits", "host_wide", "peer" };

bool abbreviates(const char *word, const char *name)
{
	/* The first test only saves time, in a long file. */
	return tolower((unsigned char)*word) == tolower((unsigned char)*name) &&
	       *word && !strncasecmp(word, name, strlen(word));
}

/* A word that starts with a dash may be written with two. */
const char *one_dash(const char *word)
{
	return strncmp(word, "--", 2) ? word : word + 1;
}

static bool is_latecomer(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(latecomers); i++)
		if (!strcmp(name, latecomers[i]))
			return true;
	return false;
}

/*
 * Returns the index of the one name that @word stands for, or complains and
 * returns -1. A name hides the later ones that only extend it, so that adding
 * legacy_window_max takes no abbreviation from legacy_window.
 */
int match_word(const char *word, const char *what, const char *const names[], size_t count)
{
	int found = -1, late = -1, matches = 0;
	char list[256] = "";

	for (size_t i = 0; i < count; i++) {
		if (!abbreviates(word, names[i]))
			continue;
		if (!names[i][strlen(word)])
			return (int)i;
		if (is_latecomer(names[i])) {
			late = (int)i;
		} else if (found < 0 || !abbreviates(names[found], names[i])) {
			found = (int)i;
			matches++;
		}
	}
	if (matches == 1)
		return found;
	if (!matches && late >= 0)
		return late;

	for (size_t i = 0; i < count; i++) {
		size_t len = strlen(list);

		if (!matches || abbreviates(word, names[i]))
			snprintf(list + len, sizeof(list) - len, "%s%s", len ? ", " : "", names[i]);
	}
	if (matches)
		return fail(-1, "ambiguous %s \"%s\": could be %s", what, word, list);
	return fail(-1, "unknown %s \"%s\": expected one of %s", what, word, list);
}

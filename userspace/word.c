// SPDX-License-Identifier: GPL-2.0
/* Matches words, which may be abbreviated, against tables of names. */

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "output.h"
#include "word.h"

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

/*
 * Returns the index of the name that @word spells out, or else of the first that it abbreviates,
 * as in ip(8). So a new name goes at the end of its table. Complains and returns -1 if none fits.
 */
int match_word(const char *word, const char *what, const char *const names[], size_t count)
{
	char list[256] = "";

	for (size_t i = 0; i < count; i++)
		if (!strcasecmp(word, names[i]))
			return (int)i;
	for (size_t i = 0; i < count; i++)
		if (abbreviates(word, names[i]))
			return (int)i;

	for (size_t i = 0; i < count; i++) {
		size_t len = strlen(list);

		snprintf(list + len, sizeof(list) - len, "%s%s", len ? ", " : "", names[i]);
	}
	return fail(-1, "unknown %s \"%s\": expected one of %s", what, word, list);
}

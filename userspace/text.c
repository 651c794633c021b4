// SPDX-License-Identifier: GPL-2.0
/* Reads a text file, however an editor saved it, as UTF-8 with plain spaces and newlines. */

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "output.h"
#include "text.h"

#define TEXT_MAX (16 << 20)

struct text {
	char *bytes;	/* with room for a terminator */
	size_t len;
};

/* No replacement is longer than what it replaces. */
static const char *const replacements[][2] = {
	{ "\r\n", "\n" },
	{ "\r", "\n" },
	{ "\u00a0", " " },	/* no-break space, pasted from a web page */
	{ "\u200b", "" },	/* zero-width space, likewise */
	{ "\ufeff", "" },	/* byte-order mark, also where files were joined */
	{ "\x1a", "" },		/* end-of-file mark of DOS */
};

/* Returns 0 or a negative errno. */
static int slurp(FILE *file, struct text *text)
{
	do {
		if (text->len > TEXT_MAX)
			return -EFBIG;
		text->bytes = resize(text->bytes, text->len + BUFSIZ + 1, 1);
		text->len += fread(text->bytes + text->len, 1, BUFSIZ, file);
		if (ferror(file))
			return -errno;
	} while (!feof(file));
	return 0;
}

static bool starts_with(const struct text *text, const char *mark, size_t len)
{
	return text->len >= len && !memcmp(text->bytes, mark, len);
}

static const char *wide_encoding(const struct text *text)
{
	if (starts_with(text, "\xff\xfe\0\0", 4) || starts_with(text, "\0\0\xfe\xff", 4))
		return "UTF-32";
	if (starts_with(text, "\xff\xfe", 2) || starts_with(text, "\xfe\xff", 2))
		return "UTF-16";
	/* Without a mark, the first character tells: it can only be ASCII. */
	if (text->len >= 2 && !text->bytes[0] != !text->bytes[1])
		return text->bytes[0] ? "UTF-16LE" : "UTF-16BE";
	return NULL;
}

static bool to_utf8(struct text *text, const char *encoding)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	size_t left = text->len, room = 2 * left;
	char *in = text->bytes, *utf8, *out;

	if ((intptr_t)converter == -1)
		return false;
	utf8 = resize(NULL, room + 1, 1);
	out = utf8;
	iconv(converter, &in, &left, &out, &room);
	iconv_close(converter);
	free(text->bytes);
	*text = (struct text){ utf8, out - utf8 };
	return !left;
}

static void normalize(char *in)
{
	char *out = in;

	while (*in) {
		/* Spares most bytes the search. */
		size_t i = *in >= ' ' && *in <= '~' ? ARRAY_SIZE(replacements) : 0;

		while (i < ARRAY_SIZE(replacements) &&
		       strncmp(in, replacements[i][0], strlen(replacements[i][0])) != 0)
			i++;
		if (i == ARRAY_SIZE(replacements)) {
			*out++ = *in++;
		} else {
			in += strlen(replacements[i][0]);
			out = mempcpy(out, replacements[i][1], strlen(replacements[i][1]));
		}
	}
	*out = '\0';
}

/* "-" is standard input. Returns a string to free, or complains and returns NULL. */
char *text_read(const char *path)
{
	FILE *file = strcmp(path, "-") ? fopen(path, "re") : stdin;
	struct text text = {};
	const char *encoding;
	int error;

	if (!file)
		return fail(NULL, "cannot read %s: %s", path, strerror(errno));
	error = slurp(file, &text);
	if (file != stdin)
		fclose(file);
	encoding = wide_encoding(&text);

	if (error) {
		complain("cannot read %s: %s", path, strerror(-error));
	} else if ((encoding && !to_utf8(&text, encoding)) || memchr(text.bytes, 0, text.len)) {
		complain("%s is not text, or is damaged; save it as UTF-8", path);
	} else {
		text.bytes[text.len] = '\0';
		normalize(text.bytes);
		return text.bytes;
	}
	free(text.bytes);
	return NULL;
}

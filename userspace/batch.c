// SPDX-License-Identifier: GPL-2.0
/* Batch files: a command to a line, all parsed before the first one runs. */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "batch.h"
#include "monitor.h"
#include "output.h"
#include "saved.h"

#define WORDS_MAX	(2 + VSR_GATEWAYS_MAX)	/* "gateway add" with every prefix */
#define ERRORS_MAX	20	/* beyond that, it is probably the wrong file */
#define SPACES		" \t\f\v\r"

struct reader {
	char *rest;
	unsigned int line;
	bool joined;		/* the last line read ends in a backslash */
};

/* Overwrites each @sequence with spaces. */
static void blank(char *text, const char *sequence)
{
	while ((text = strstr(text, sequence)))
		memset(text, ' ', strlen(sequence));
}

/* A comment also ends at a CR, or it would hide the rest of a file that has no LF. */
static void blank_comments(char *text)
{
	while ((text = strchr(text, '#')))
		memset(text, ' ', strcspn(text, "\r\n"));
}

/* Reads UTF-8 into *@text, which is NULL for an empty file. "-" is standard input. */
static int read_text(const char *path, char **text)
{
	FILE *file = strcmp(path, "-") ? fopen(path, "re") : stdin;
	size_t room = 0;
	ssize_t len;
	int error;

	*text = NULL;
	if (!file)
		return fail(EXIT_SYNTAX, "cannot read %s: %s", path, strerror(errno));
	/* This reads the whole file, unless it has a NUL. */
	len = getdelim(text, &room, '\0', file);
	error = feof(file) || (len > 0 && !ferror(file)) ? 0 : errno;
	if (file != stdin)
		fclose(file);
	if (error)
		return fail(EXIT_SYNTAX, "cannot read %s: %s", path, strerror(error));
	if (len <= 0) {
		free(*text);
		*text = NULL;
		return 0;
	}
	if (!(*text)[len - 1])
		return fail(EXIT_SYNTAX, "%s has a NUL byte, as UTF-16 does; save it as UTF-8",
			    path);
	return 0;
}

/* Leaves every word in its place. */
static void blank_all_but_words(char *text)
{
	blank(text, "\ufeff");	/* byte-order mark, also where files were joined */
	blank(text, "\u00a0");	/* no-break space, pasted from a web page */
	blank_comments(text);
}

static char *unquote(char *word)
{
	size_t len = strlen(word);

	if (len < 2 || !strchr("\"'", word[0]) || word[len - 1] != word[0])
		return word;
	word[len - 1] = '\0';
	return word + 1;
}

/* Cuts a line, and those that a final backslash joins to it, into words. Returns how many. */
static size_t read_words(struct reader *reader, char *words[WORDS_MAX + 1])
{
	size_t count = 0;

	do {
		char *line = strsep(&reader->rest, "\n"), *end = line + strlen(line), *word;

		reader->line++;
		while (end > line && strchr(SPACES, end[-1]))
			end--;
		reader->joined = end > line && end[-1] == '\\';
		*(end - reader->joined) = '\0';
		while ((word = strsep(&line, SPACES)))
			if (*word && count++ < WORDS_MAX)
				words[count - 1] = unquote(word);
	} while (reader->joined && reader->rest);
	return count;
}

static int parse_line(struct command *command, char *words[WORDS_MAX + 1], size_t count)
{
	int err;

	if (count > WORDS_MAX)
		return fail(EXIT_SYNTAX, "too many words; write one command to a line");
	words[count] = NULL;
	err = command_parse(command, words);
	if (!err && command->object == &monitor_object && command->verb)
		return fail(EXIT_SYNTAX, "monitor never ends, so it cannot be part of a batch");
	if (!err && (command->object == &save_object || command->object == &restore_object) &&
	    command->verb)
		return fail(EXIT_SYNTAX, "%s cannot be part of a batch", command->object->name);
	return err;
}

int batch_read(const char *path, struct batch *batch)
{
	char *words[WORDS_MAX + 1];
	struct reader reader = {};
	size_t size;

	*batch = (struct batch){};
	if (read_text(path, &batch->text))
		return EXIT_SYNTAX;
	if (!batch->text)
		return 0;
	size = strlen(batch->text);
	batch->words = memcpy(resize(NULL, size + 1, 1), batch->text, size + 1);
	blank_all_but_words(batch->words);
	output.quiet = true;
	for (reader.rest = batch->words; reader.rest && *reader.rest;) {
		struct batch_line line = { .text = batch->text + (reader.rest - batch->words) };
		unsigned int number = reader.line + 1;
		size_t count = read_words(&reader, words);
		size_t end = reader.rest ? (size_t)(reader.rest - batch->words) : size;

		line.len = batch->text + end - line.text;
		/* After a backslash and a newline, the file's end was read as an empty line. */
		line.open = reader.joined || (!reader.rest && line.text[line.len - 1] == '\n');
		if (!count)
			line.kind = memchr(line.text, '#', line.len) ? LINE_COMMENT : LINE_BLANK;
		else if (parse_line(&line.command, words, count))
			line.kind = LINE_BAD;
		else
			line.kind = LINE_COMMAND;
		line.command.line = number;
		batch->lines = grow(batch->lines, batch->count, &batch->room, sizeof(line));
		batch->lines[batch->count++] = line;
	}
	output.quiet = false;
	return 0;
}

void batch_free(struct batch *batch)
{
	free(batch->lines);
	free(batch->text);
	free(batch->words);
}

int batch_execute(const char *path, const struct verb *first, enum run_mode mode)
{
	/* The draft points into these, and may be read until the process ends. */
	static struct command *commands;
	static char *text;
	char *words[WORDS_MAX + 1];
	struct reader reader = {};
	size_t count = 0, room = 0, errors = 0;
	bool only_cr;
	int err = 0;

	if (read_text(path, &text))
		return EXIT_SYNTAX;
	only_cr = text && strchr(text, '\r') && !strchr(text, '\n');
	if (text)
		blank_all_but_words(text);
	reader.rest = text;
	if (first) {
		commands = grow(commands, count, &room, sizeof(*commands));
		commands[count++] = (struct command){ .verb = first };
	}
	output.file = strcmp(path, "-") ? path : "stdin";
	while (reader.rest && errors < ERRORS_MAX) {
		size_t word_count;
		int line_err;

		output.line = reader.line + 1;
		word_count = read_words(&reader, words);
		if (!word_count)
			continue;
		commands = grow(commands, count, &room, sizeof(*commands));
		line_err = parse_line(&commands[count++], words, word_count);
		if (line_err) {
			err = line_err;
			errors++;
		}
	}
	output.line = 0;
	if (err && only_cr)
		complain("%s has CR but no LF, so it is one line; end lines with LF", output.file);

	if (!err)
		err = execute(commands, count, mode);
	else if (mode == RUN)
		complain("nothing was applied");
	return err;
}

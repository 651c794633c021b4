/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_BATCH_H
#define VSR_BATCH_H

#include "execute.h"

/* A line as it was written, with those that a backslash joins to it. */
struct batch_line {
	const char *text;
	size_t len;		/* with its line end, if it has one */
	enum { LINE_BLANK, LINE_COMMENT, LINE_COMMAND, LINE_BAD } kind;
	bool open;		/* it ends the file with a backslash, which joins any more */
	struct command command;
};

struct batch {
	struct batch_line *lines;
	size_t count, room;
	char *text;		/* of the whole file, or NULL if that is empty */
	char *words;		/* a copy that is cut up; the commands point into it */
};

/* Reads a file for editing, and says nothing of its bad lines. Free @batch in any case. */
int batch_read(const char *path, struct batch *batch);
void batch_free(struct batch *batch);

/* @first, if given, is planned ahead of the file's commands. */
int batch_execute(const char *path, const struct verb *first, enum run_mode mode);

#endif /* VSR_BATCH_H */

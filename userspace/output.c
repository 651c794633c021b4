// SPDX-License-Identifier: GPL-2.0
/* Error messages, JSON output, and the failures that any command can meet. */

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "output.h"

struct output output;

void complain(const char *format, ...)
{
	char message[1024];
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	/* A quoted word may have been refused for a character that a terminal would hide. */
	for (char *c = message; *c; c++)
		if (iscntrl((unsigned char)*c))
			*c = '?';
	if (output.line)
		fprintf(stderr, "vsr: %s:%u: %s\n", output.file, output.line, message);
	else
		fprintf(stderr, "vsr: %s\n", message);
}

/* Never returns NULL. */
void *resize(void *array, size_t count, size_t size)
{
	void *resized = reallocarray(array, count ? count : 1, size);

	if (!resized)
		exit(fail(EXIT_KERNEL, "out of memory"));
	return resized;
}

/* Makes room for one more than @count. */
void *grow(void *array, size_t count, size_t *room, size_t size)
{
	if (count < *room)
		return array;
	*room = 2 * *room + 16;
	return resize(array, *room, size);
}

static void gather(json_t *object)
{
	json_t *labelled = json_pack("{sI}", "netns", (json_int_t)output.netns);

	json_object_update(labelled, object);
	json_array_append_new(output.gathered, labelled);
}

/* Consumes @value. A write error is left for flush_output() to find. */
void print_json(json_t *value)
{
	if (!output.gathered) {
		json_dumpf(value, stdout, output.pretty ? JSON_INDENT(4) : JSON_COMPACT);
		putchar('\n');
	} else if (json_is_array(value)) {
		for (size_t i = 0; i < json_array_size(value); i++)
			gather(json_array_get(value, i));
	} else {
		gather(value);
	}
	json_decref(value);
}

int flush_output(void)
{
	if (!fflush(stdout) && !ferror(stdout))
		return 0;
	return fail(EXIT_KERNEL, "cannot write to standard output: %s", strerror(errno));
}

// SPDX-License-Identifier: GPL-2.0
/* vsr: show and change what the tcp_vsr module does. */

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../version.h"
#include "batch.h"
#include "execute.h"
#include "output.h"
#include "value.h"

enum { OPT_JSON, OPT_PRETTY, OPT_NETNS, OPT_BATCH, OPT_VERSION, OPT_HELP };

static const char *const options[] = {
	"-json", "-pretty", "-netns", "-batch", "-Version", "-help",
};

/* @name is one that "ip netns" knows, or a path such as /proc/PID/ns/net. */
static int enter_netns(const char *name)
{
	char path[PATH_MAX];
	int fd, error;

	snprintf(path, sizeof(path), "%s%s", strchr(name, '/') ? "" : "/var/run/netns/", name);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return fail(EXIT_SYNTAX, "cannot open network namespace \"%s\": %s; %s", name,
			    strerror(errno), "see \"ip netns list\"");
	error = setns(fd, CLONE_NEWNET) ? errno : 0;
	close(fd);
	if (error == EPERM)
		return fail(EXIT_KERNEL, "not permitted to enter namespace \"%s\": run as root",
			    name);
	if (error == EINVAL)
		return fail(EXIT_SYNTAX, "%s is not a network namespace", path);
	if (error)
		return fail(EXIT_KERNEL, "cannot enter namespace \"%s\": %s", name,
			    strerror(error));
	return 0;
}

/* Fills @given with each option's value, or its name if it takes none. Returns the rest. */
static char **parse_options(char **words, const char *given[])
{
	for (; *words && **words == '-'; words++) {
		int option;

		if (!strcmp(*words, "--"))
			return words + 1;
		option = match_word(*words + ((*words)[1] == '-'), "option", options,
				    ARRAY_SIZE(options));
		if (option < 0)
			return NULL;
		if (option == OPT_NETNS || option == OPT_BATCH) {
			if (given[option] || !*++words) {
				complain("%s needs exactly one value", options[option]);
				return NULL;
			}
		}
		given[option] = *words;
	}
	return words;
}

/* Spares every caller of jansson a check. */
static void *allocate(size_t size)
{
	return resize(NULL, size, 1);
}

int main(int argc, char **argv)
{
	const char *given[ARRAY_SIZE(options)] = {};
	char **words = parse_options(argv + (argc > 0), given);
	struct command command;
	int err;

	if (!words)
		return EXIT_SYNTAX;
	if (given[OPT_VERSION] || given[OPT_HELP]) {
		fputs(given[OPT_HELP] ? usage : "vsr " VSR_RELEASE "\n", stdout);
		return flush_output();
	}
	if (given[OPT_BATCH] && *words)
		return fail(EXIT_SYNTAX, "-batch takes no command; put \"%s\" in the file", *words);
	if (!given[OPT_BATCH] && !*words) {
		fputs(usage, stderr);
		return EXIT_SYNTAX;
	}
	output.json = given[OPT_JSON];
	output.pretty = given[OPT_PRETTY];
	json_set_alloc_funcs(allocate, free);

	/* Before parsing, since a percentage depends on the namespace. */
	err = given[OPT_NETNS] ? enter_netns(given[OPT_NETNS]) : 0;
	if (err)
		return err;
	if (given[OPT_BATCH])
		return batch_execute(given[OPT_BATCH]);
	return command_parse(&command, words) ?: execute(&command, 1);
}

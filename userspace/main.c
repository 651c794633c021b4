// SPDX-License-Identifier: GPL-2.0
/* vsr: show and change what the tcp_vsr module does. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../version.h"
#include "batch.h"
#include "netns.h"
#include "output.h"
#include "saved.h"
#include "sysctl.h"
#include "word.h"

enum { OPT_JSON, OPT_PRETTY, OPT_NETNS, OPT_BATCH, OPT_ALL, OPT_CHECK, OPT_VERSION, OPT_HELP };

static const char *const options[] = {
	"-json", "-pretty", "-netns", "-batch", "-all", "-check", "-Version", "-help",
};

/* After the @object, a word with a dash may also be the command's own, as -help is. */
static bool is_option(const char *word, const char *object)
{
	if (*word != '-' || !object)
		return *word == '-';
	if (!one_dash(word)[1] || command_owns_option(object, word))
		return false;
	for (size_t i = 0; i < OPT_HELP; i++)
		if (abbreviates(one_dash(word), options[i]))
			return true;
	return false;
}

/* Takes the options out of @words. Gives each one's value, or its name if it takes none. */
static int parse_options(char **words, const char *given[])
{
	char **kept = words, **next = words;
	bool ended = false;

	for (; *next; next++) {
		int option;

		if (!ended && kept == words && !strcmp(*next, "--")) {
			ended = true;
			continue;
		}
		if (ended || !is_option(*next, kept == words ? NULL : *words)) {
			*kept++ = *next;
			continue;
		}
		option = match_word(one_dash(*next), "option", options, ARRAY_SIZE(options));
		if (option < 0)
			return EXIT_SYNTAX;
		if ((option == OPT_NETNS || option == OPT_BATCH) && (given[option] || !*++next))
			return fail(EXIT_SYNTAX, "%s needs exactly one value", options[option]);
		given[option] = *next;
	}
	*kept = NULL;
	return 0;
}

/* Exits if memory runs out, so that no caller of jansson need check. */
static void *allocate(size_t size)
{
	return resize(NULL, size, 1);
}

static int run_everywhere(const struct command *command, enum run_mode mode)
{
	const struct verb *verb = command->verb;

	if (verb && !verb->run_all)
		return fail(EXIT_SYNTAX, "-all only shows %s; to change all namespaces, see %s",
			    "status, stats, conn, peer, monitor, impact, check and gateway",
			    "host_wide and mode_max in \"vsr set help\"");
	if (!verb || mode != RUN)
		return execute(command, 1, mode);
	return verb->run_all(verb, &command->args) ?: flush_output();
}

int main(int argc, char **argv)
{
	const char *given[ARRAY_SIZE(options)] = {};
	char **words = argv + (argc > 0);
	int err = parse_options(words, given);
	enum run_mode mode = given[OPT_CHECK] ? RUN_DRY : RUN;
	struct command command;

	if (err)
		return err;
	if (given[OPT_VERSION] || given[OPT_HELP]) {
		fputs(given[OPT_HELP] ? usage : "vsr " VSR_RELEASE "\n", stdout);
		return flush_output();
	}
	if (given[OPT_BATCH] && *words)
		return fail(EXIT_SYNTAX, "-batch takes no command; put \"%s\" in the file", *words);
	if (given[OPT_ALL] && (given[OPT_BATCH] || given[OPT_NETNS]))
		return fail(EXIT_SYNTAX, "-all goes with neither -batch nor -netns");
	if (!given[OPT_BATCH] && !*words) {
		fputs(usage, stderr);
		return EXIT_SYNTAX;
	}
	output.json = given[OPT_JSON];
	output.pretty = given[OPT_PRETTY];
	json_set_alloc_funcs(allocate, free);

	/* Enter it before parsing, since a percentage depends on the namespace. */
	err = given[OPT_NETNS] ? netns_enter(given[OPT_NETNS]) : 0;
	if (err)
		return err;
	if (given[OPT_BATCH])
		return batch_execute(given[OPT_BATCH], NULL, mode);
	err = command_parse(&command, words);
	if (err || given[OPT_ALL])
		return err ?: run_everywhere(&command, mode);
	if (command.verb && command.object == &restore_object)
		return saved_restore(command.args.file, mode);
	if (command.verb && command.object == &save_object && !command.args.file &&
	    given[OPT_NETNS] && !sysctl_is_host())
		return fail(EXIT_SYNTAX, "name a file, since " RULES_FILE " is the host's");
	return execute(&command, 1, mode);
}

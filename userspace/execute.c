// SPDX-License-Identifier: GPL-2.0
/* Runs parsed commands so that all of them take effect, or none. */

#include <signal.h>
#include <stdio.h>

#include "conn.h"
#include "execute.h"
#include "netlink.h"
#include "output.h"
#include "peer.h"
#include "rule.h"
#include "settings.h"

static bool changes(const struct command *command)
{
	return command->verb && command->verb->foresee;
}

static int run(const struct command *command)
{
	output.line = command->line;
	if (command->verb)
		return command->verb->run(&command->args);
	fputs(command->object ? command->object->usage : usage, stdout);
	return 0;
}

/* A setting acts on connections at once, and a fallback or a reset is for good. */
static void roll_back(bool applied)
{
	int settings_err = settings_undo(), rules_err = rules_undo();

	if (settings_err || rules_err)
		complain("could not undo every change; see \"vsr status\" and \"vsr rule\"");
	else if (applied || conns_switched())
		complain("settings and rules are as before, but live connections may have changed");
	else if (output.file)
		complain("nothing was applied");
	if (peers_forgotten())
		complain("the convictions that were forgotten cannot be brought back");
}

/* Neither ^C nor a closed pipe may leave the changes half made. */
static void hold_signals(sigset_t *old)
{
	sigset_t held;

	sigemptyset(&held);
	sigaddset(&held, SIGHUP);
	sigaddset(&held, SIGINT);
	sigaddset(&held, SIGPIPE);
	sigaddset(&held, SIGTERM);
	sigprocmask(SIG_BLOCK, &held, old);
}

int execute(const struct command *commands, size_t count)
{
	bool changing = false, applied = false;
	sigset_t signals;
	int err = 0;

	for (size_t i = 0; i < count && !err; i++) {
		if (!changes(&commands[i]))
			continue;
		output.line = commands[i].line;
		if (!changing)
			err = nl_check_permission();
		changing = true;
		if (!err)
			err = commands[i].verb->foresee(&commands[i].args);
	}

	if (changing)
		hold_signals(&signals);
	for (size_t i = 0; i < count && !err; i++) {
		err = run(&commands[i]);
		applied |= !err && changes(&commands[i]);
		err = err ?: flush_output();
	}
	output.line = 0;
	if (changing) {
		if (err)
			roll_back(applied);
		sigprocmask(SIG_SETMASK, &signals, NULL);
	}
	return err;
}

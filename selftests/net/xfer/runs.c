// SPDX-License-Identifier: GPL-2.0
/* Commands that a test wants run while the traffic goes on. */
#include "xfer.h"

#include <semaphore.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>

static atomic_ullong next_at = NEVER;
static atomic_bool over, all_run;
static struct run_result result;
static pthread_t runner;
static sem_t due;

/* When the first command began and the last one ended. */
static struct {
	u64 time, bytes;
} before, after;

/* Bytes sent run ahead of the wire by a socket buffer, so prefer those received. */
static u64 progress(void)
{
	if ((server.active && cfg.up) || (client.active && cfg.down))
		return server.received + client.received;
	return server.sent + client.sent;
}

static bool reached(u64 at)
{
	return at != NEVER && progress() >= at && result_all_open();
}

void runs_poke(void)
{
	if (reached(next_at) && atomic_exchange(&next_at, NEVER) != NEVER)
		sem_post(&due);
}

static void export_cookie(const char *name, const struct end *end)
{
	char text[24];

	snprintf(text, sizeof(text), "%llu", (u64)end->cookie);
	setenv(name, text, 1);
}

/* Its output goes to stderr, to keep ours one line. */
static bool run(const char *command)
{
	char *argv[4] = { "sh", "-c", (char *)command };
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attr;
	int status = -1;
	sigset_t none;
	pid_t pid;

	export_cookie("XFER_SERVER_COOKIE", &server);
	export_cookie("XFER_CLIENT_COOKIE", &client);
	sigemptyset(&none);
	posix_spawnattr_init(&attr);
	posix_spawnattr_setsigmask(&attr, &none);
	posix_spawnattr_setflags(&attr, POSIX_SPAWN_SETSIGMASK);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
	if (!posix_spawnp(&pid, "sh", &actions, &attr, argv, environ))
		waitpid(pid, &status, 0);
	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attr);
	return !status;
}

static void *run_all(void *unused)
{
	for (size_t i = 0; i < cfg.nruns; i++) {
		next_at = cfg.runs[i].at;
		runs_poke();
		if (!over)
			sem_wait(&due);
		if (over)
			break;
		if (!i) {
			before.time = now_us();
			before.bytes = progress();
		}
		result.failed += !run(cfg.runs[i].command);
		result.late += over;
		result.count++;
		after.time = now_us();
		after.bytes = progress();
	}
	all_run = true;
	if (cfg.idle)
		finish_by(0);
	return unused;
}

bool runs_pending(void)
{
	return cfg.nruns && !all_run;
}

void runs_start(void)
{
	sem_init(&due, 0, 0);
	if (cfg.nruns)
		start_thread(&runner, run_all, NULL);
}

struct run_result runs_finish(u64 start, u64 stop)
{
	struct timespec limit = { .tv_sec = time(NULL) + 10 };
	u64 bytes = progress();

	over = true;
	sem_post(&due);
	if (cfg.nruns && pthread_timedjoin_np(runner, NULL, &limit)) {
		warnx("a --run command is still running");
		result.failed++;
	}
	if (result.count)
		result.rate_before = kbit_per_s(before.bytes, before.time - start);
	if (result.count && after.time < stop)
		result.rate_after = kbit_per_s(bytes - after.bytes, stop - after.time);
	return result;
}

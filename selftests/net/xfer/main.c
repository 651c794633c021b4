// SPDX-License-Identifier: GPL-2.0
/* Sets up the ends, and waits for them within the time limit. */
#include "xfer.h"

#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/resource.h>

#define STACK_SIZE	(256 * KIB)

struct end server = { .name = "server" }, client = { .name = "client" };

static atomic_ullong deadline, workers;
static pthread_t main_thread;

/* The thread is detached if @thread is NULL. */
void start_thread(pthread_t *thread, void *(*fn)(void *), void *arg)
{
	pthread_attr_t attr;
	pthread_t detached;

	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	if (!thread)
		pthread_attr_setdetachstate(&attr, PTHREAD_CREATE_DETACHED);
	errno = pthread_create(thread ? thread : &detached, &attr, fn, arg);
	if (errno)
		err(EXIT_SETUP, "cannot start a thread");
	pthread_attr_destroy(&attr);
}

/* Brings the deadline forward. */
void finish_by(u64 when)
{
	u64 old = deadline;

	while (when < old && !atomic_compare_exchange_weak(&deadline, &old, when))
		;
	pthread_kill(main_thread, SIGUSR1);
}

void worker_done(void)
{
	if (!--workers && !cfg.idle)
		finish_by(0);
}

static void set_netns(int netns)
{
	if (setns(netns, CLONE_NEWNET))
		err(EXIT_SETUP, "cannot enter a network namespace");
}

static int open_netns(const char *name)
{
	char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), "%s%s", strchr(name, '/') ? "" : "/run/netns/", name);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		err(EXIT_SETUP, "cannot open the network namespace %s", path);
	return fd;
}

static void in_netns(struct end *end, void (*fn)(struct end *))
{
	int home, away;

	if (!end->active)
		return;
	if (!end->netns) {
		fn(end);
		return;
	}
	home = open_netns("/proc/thread-self/ns/net");
	away = open_netns(end->netns);
	set_netns(away);
	fn(end);
	set_netns(home);
	close(away);
	close(home);
}

static void prepare(struct end *end)
{
	end->fds = calloc(cfg.conns, sizeof(*end->fds));
	if (!end->fds)
		err(EXIT_SETUP, "calloc");
	workers += cfg.parallel;
	if (end != &server || cfg.sim_open)
		return;
	end->listener = socket_listen(end, &cfg.bind);
	if (end->listener < 0)
		errx(EXIT_SETUP, "cannot listen on %s: %s", cfg.bind_text,
		     strerror(-end->listener));
}

static void raise_file_limit(void)
{
	u64 open_at_once = cfg.idle ? cfg.conns : 4 * cfg.parallel;
	u64 wanted = open_at_once * (server.active + client.active) + 64;
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) || limit.rlim_cur >= wanted)
		return;
	limit.rlim_cur = wanted;
	limit.rlim_max = max(limit.rlim_max, wanted);
	if (setrlimit(RLIMIT_NOFILE, &limit))
		err(EXIT_SETUP, "cannot raise the limit on open files to %llu", wanted);
}

/* The child holds a lock on the result file, so a test can wait without polling. */
static void go_to_background(const char *path)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
	pid_t pid;

	if (fd < 0 || flock(fd, LOCK_EX) || ftruncate(fd, 0))
		err(EXIT_SETUP, "cannot write %s", path);
	pid = fork();
	if (pid < 0)
		err(EXIT_SETUP, "fork");
	if (pid) {
		printf("pid=%d\n", pid);
		exit(0);
	}
	dup2(fd, STDOUT_FILENO);
	close(fd);
}

static void wait_for_end(const sigset_t *signals)
{
	for (;;) {
		u64 now = now_us(), until = deadline;
		struct timespec left = to_timespec(max(until, now) - now);
		int sig = sigtimedwait(signals, NULL, &left);

		if (now >= until || sig == SIGINT || sig == SIGTERM)
			return;
	}
}

int main(int argc, char **argv)
{
	sigset_t signals;
	bool ok;

	(void)argc;
	parse_args(argv);
	raise_file_limit();
	payload_init();

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGUSR1);
	sigaddset(&signals, SIGPIPE);
	sigprocmask(SIG_BLOCK, &signals, NULL);

	in_netns(&server, prepare);
	in_netns(&client, prepare);
	if (cfg.background)
		go_to_background(cfg.background);
	main_thread = pthread_self();
	deadline = now_us() + cfg.timeout_ms * MSEC;
	runs_start();
	in_netns(&server, traffic_start);
	in_netns(&client, traffic_start);
	wait_for_end(&signals);

	ok = result_print();
	return fflush(stdout) || !ok;
}

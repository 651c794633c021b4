// SPDX-License-Identifier: GPL-2.0
/*
 * Holds a guest's clock while a task waits for the host's files.
 *
 * Under --icount, QEMU takes an idle guest straight to its next timer, even if
 * a 9p request is under way. A host that answers a few milliseconds late can so
 * use up a minute's timeout. This program keeps the guest from idling for as
 * long as a request lasts, and sleeps otherwise.
 */
#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* An instance of its own leaves tracing free for whoever debugs in the guest. */
#define TRACE "/sys/kernel/tracing/instances/hold-clock"

#ifdef __aarch64__
#define PAUSE "yield"
#else
#define PAUSE "pause"
#endif

static void set(const char *path, const char *value)
{
	int fd = open(path, O_WRONLY);

	if (fd < 0 || write(fd, value, strlen(value)) < 0)
		err(1, "cannot write %s", path);
	close(fd);
}

/* Empty if the task has gone. */
static const char *task_file(long task, const char *name)
{
	static char text[128];
	ssize_t len;
	int fd;

	snprintf(text, sizeof(text), "/proc/%ld/%s", task, name);
	fd = open(text, O_RDONLY);
	len = read(fd, text, sizeof(text) - 1);
	close(fd);
	text[len < 0 ? 0 : len] = '\0';
	return text;
}

/* Running, or in the kind of sleep that a request is. */
static bool is_busy(long task)
{
	const char *end_of_name = strrchr(task_file(task, "stat"), ')');

	return end_of_name && (end_of_name[2] == 'R' || end_of_name[2] == 'D');
}

/* Each pause leaves QEMU's inner loop: much of the host's time, one instruction of ours. */
static void dawdle(void)
{
	for (int i = 0; i < 1000; i++)
		__asm__ volatile(PAUSE);
}

/*
 * Asks the task, since a request that is killed has no reply to trace. Its wchan
 * is 0 while it is on a run queue, which since Linux 6.12 can last into its sleep.
 */
static void hold(long task)
{
	for (;;) {
		const char *wchan = task_file(task, "wchan");

		if (!strncmp(wchan, "p9_", 3))
			dawdle();
		else if (*wchan != '0' || !is_busy(task))
			return;
		sched_yield();
	}
}

int main(void)
{
	char line[256];
	FILE *requests;

	if (mkdir(TRACE, 0700))
		err(1, "cannot make " TRACE);
	/* A raw line starts with the task's id. */
	set(TRACE "/options/raw", "1");
	set(TRACE "/events/9p/9p_client_req/enable", "1");
	requests = fopen(TRACE "/trace_pipe", "r");
	if (!requests)
		err(1, "cannot read the trace");
	if (sched_setscheduler(0, SCHED_IDLE, &(struct sched_param){}) || daemon(0, 1))
		err(1, "cannot go to the background");
	while (fgets(line, sizeof(line), requests)) {
		long task = strtol(line, NULL, 10);

		/* A look at a dying task can leave its files to us to close. */
		if (task != getpid())
			hold(task);
	}
	errx(1, "BUG: the trace has ended");
}

// SPDX-License-Identifier: GPL-2.0
/* Prints the findings of vsr check, and reads one-line files and command output for it. */

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "report.h"

void tell(struct report *report, const char *name, enum level level, const char *remedy,
	  const char *format, ...)
{
	static const char *const levels[] = { "ok", "warning", "problem" };
	char finding[4 * LINE_SIZE] = "", there[2 * LINE_SIZE];
	size_t len;
	va_list args;

	if (report->where && level == OK)
		return;
	if (report->where)
		snprintf(finding, sizeof(finding), "%s: ", report->where);
	if (report->where && remedy) {
		snprintf(there, sizeof(there), "in that namespace: %s", remedy);
		remedy = there;
	}
	len = strlen(finding);
	va_start(args, format);
	vsnprintf(finding + len, sizeof(finding) - len, format, args);
	va_end(args);
	make_printable(finding);
	make_utf8(finding);
	report->failed |= level == PROBLEM;
	if (report->json) {
		json_t *entry = json_pack("{ssssssss?}", "check", name, "result", levels[level],
					  "finding", finding, "remedy", remedy);

		json_array_append_new(report->json, entry);
		return;
	}
	printf("%-9s%-11s%s\n", levels[level], name, finding);
	if (remedy)
		printf("%20sremedy: %s\n", "", remedy);
}

/* Reads the first line and closes @fd. What cannot be read is empty. */
const char *first_line(int fd, char line[LINE_SIZE])
{
	ssize_t len = fd < 0 ? 0 : read(fd, line, LINE_SIZE - 1);

	line[len < 0 ? 0 : len] = '\0';
	line[strcspn(line, "\n")] = '\0';
	if (fd >= 0)
		close(fd);
	return line;
}

const char *read_line(const char *path, char line[LINE_SIZE])
{
	return first_line(open(path, O_RDONLY | O_CLOEXEC), line);
}

/* Runs @child in a process, and keeps the first line that it writes to @fd. Returns its status. */
int first_line_from(int (*child)(const char *arg), const char *arg, int fd, char line[LINE_SIZE])
{
	int ends[2], status = -1;
	pid_t pid;

	*line = '\0';
	if (pipe2(ends, O_CLOEXEC | O_NONBLOCK))
		return -1;
	pid = fork();
	if (!pid) {
		dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
		dup2(ends[1], fd);
		_exit(child(arg));
	}
	close(ends[1]);
	if (pid > 0)
		waitpid(pid, &status, 0);
	first_line(ends[0], line);
	return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

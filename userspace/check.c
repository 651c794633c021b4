// SPDX-License-Identifier: GPL-2.0
/* vsr check: what keeps this host from verifying its peers, and what to do about it. */

#include <errno.h>
#include <fcntl.h>
#include <linux/genetlink.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../version.h"
#include "check.h"
#include "netlink.h"
#include "output.h"

#define MODULE		"tcp_vsr"
#define LINE_SIZE	128
/* Long enough for a client that insists on its offer to withdraw it. */
#define CONNECT_SECONDS	20
#define ANSWER_MS	4000
#define POLL_MS		50

#define RELOAD		"modprobe -r " MODULE " && modprobe " MODULE
#define INSTALL		"install vsr-dkms and this kernel's headers, or run \"make install\""
#define SIGN		"sign it with an enrolled key; see SECURE BOOT in tcp_vsr(7)"
#define EXEMPT		"if the log names a peer that you trust, exempt it: " \
			"vsr rule add dst ADDRESS mode off"
#define LET_PASS	"let TCP option 253 through the firewalls and proxies on the path"

enum level { OK, WARNING, PROBLEM };

struct report {
	json_t *json;
	bool failed;
};

static const struct field keywords[] = {
	{ "dst", VSR_A_DST },
	{ "dport", VSR_A_DPORT },
	{}
};

ATTRIBUTE(format(printf, 5, 6))
static void tell(struct report *report, const char *name, enum level level, const char *remedy,
		 const char *format, ...)
{
	static const char *const levels[] = { "ok", "warning", "problem" };
	char finding[3 * LINE_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(finding, sizeof(finding), format, args);
	va_end(args);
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
static const char *first_line(int fd, char line[LINE_SIZE])
{
	ssize_t len = fd < 0 ? 0 : read(fd, line, LINE_SIZE - 1);

	line[len < 0 ? 0 : len] = '\0';
	line[strcspn(line, "\n")] = '\0';
	if (fd >= 0)
		close(fd);
	return line;
}

static const char *read_line(const char *path, char line[LINE_SIZE])
{
	return first_line(open(path, O_RDONLY | O_CLOEXEC), line);
}

/* A @field of the file that modprobe would load. Empty if there is no such file or field. */
static const char *file_info(const char *field, char line[LINE_SIZE])
{
	int ends[2];
	pid_t child;

	if (pipe2(ends, O_CLOEXEC))
		return first_line(-1, line);
	child = fork();
	if (!child) {
		dup2(ends[1], STDOUT_FILENO);
		dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
		/* An ordinary user's PATH has no sbin. */
		execl("/sbin/modinfo", "modinfo", "-F", field, MODULE, NULL);
		execlp("modinfo", "modinfo", "-F", field, MODULE, NULL);
		_exit(EXIT_FAILURE);
	}
	close(ends[1]);
	if (child > 0)
		waitpid(child, NULL, 0);
	return first_line(ends[0], line);
}

static bool kernel_demands_signatures(void)
{
	char line[LINE_SIZE];

	return *read_line("/sys/module/module/parameters/sig_enforce", line) == 'Y' ||
	       (*read_line("/sys/kernel/security/lockdown", line) && !strstr(line, "[none]"));
}

static void check_unloaded(struct report *report, const char *installed)
{
	char signer[LINE_SIZE];

	if (!*installed) {
		tell(report, "module", PROBLEM, INSTALL, "not installed for this kernel");
		return;
	}
	tell(report, "module", PROBLEM, "modprobe " MODULE, "installed, but not loaded");
	if (!kernel_demands_signatures())
		return;
	if (*file_info("signer", signer))
		tell(report, "signature", WARNING,
		     "if modprobe says that the key was rejected, enrol it with \"mokutil --import\"",
		     "this kernel must trust the key \"%s\"", signer);
	else
		tell(report, "signature", PROBLEM, SIGN, "unsigned, so this kernel will refuse it");
}

static void check_loaded(struct report *report, const char *loaded, const char *installed)
{
	char taint[LINE_SIZE];

	if (*installed)
		tell(report, "module", OK, NULL, "installed and loaded");
	else
		tell(report, "module", WARNING, INSTALL, "loaded, but not installed for a reboot");

	if (strchr(read_line("/sys/module/" MODULE "/taint", taint), 'E'))
		tell(report, "signature", WARNING, "for Secure Boot, " SIGN,
		     "unsigned, or signed with a key that this kernel does not trust");

	if (*installed && strcmp(loaded, installed) != 0)
		tell(report, "version", PROBLEM, RELOAD, "%s is loaded, but %s is installed",
		     loaded, installed);
	else if (strcmp(loaded, VSR_RELEASE) != 0)
		tell(report, "version", PROBLEM, "install the same release of both, then " RELOAD,
		     "the module is %s, but this tool is " VSR_RELEASE, loaded);
	else
		tell(report, "version", OK, NULL, "%s", loaded);
}

static void check_kernel(struct report *report)
{
	char release[LINE_SIZE], *rest;
	unsigned long major = strtoul(read_line("/proc/sys/kernel/osrelease", release), &rest, 10);
	unsigned long minor = *rest == '.' ? strtoul(rest + 1, NULL, 10) : 0;

	if (major > VSR_TESTED_MAJOR || (major == VSR_TESTED_MAJOR && minor > VSR_TESTED_MINOR))
		tell(report, "kernel", WARNING,
		     "install a newer release of vsr, or watch this one in mode monitor first",
		     "Linux %lu.%lu is newer than %d.%d, the newest that was tested", major, minor,
		     VSR_TESTED_MAJOR, VSR_TESTED_MINOR);
}

static void check_settings(struct report *report, const struct record *status)
{
	__u64 mode = status->value[VSR_A_MODE];

	if (mode == VSR_MODE_OFF)
		tell(report, "mode", PROBLEM, "vsr set mode enforce",
		     "off: peers are verified only where a rule says so");
	else if (mode == VSR_MODE_MONITOR)
		tell(report, "mode", WARNING, "vsr set mode enforce",
		     "monitor: liars are reported, but not stopped");
	else
		tell(report, "mode", OK, NULL, "liars are stopped");

	if (!status->value[VSR_A_OFFER])
		tell(report, "offer", WARNING, "vsr set offer on",
		     "off: servers take this host for a legacy peer");
}

static void check_sack(struct report *report)
{
	char line[LINE_SIZE];

	if (*read_line("/proc/sys/net/ipv4/tcp_sack", line) == '0')
		tell(report, "sack", PROBLEM, "sysctl -w net.ipv4.tcp_sack=1",
		     "off: even verified peers are held to the legacy cap");
	else if (*line)
		tell(report, "sack", OK, NULL, "on");
}

static void read_counters(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *nest, *nla;
	__u64 *counters = data;

	mnl_attr_for_each(nest, nlh, GENL_HDRLEN) {
		if (mnl_attr_get_type(nest) != VSR_A_COUNTERS)
			continue;
		mnl_attr_for_each_nested(nla, nest)
			if (mnl_attr_get_type(nla) < __VSR_C_COUNT &&
			    !mnl_attr_validate(nla, MNL_TYPE_U64))
				counters[mnl_attr_get_type(nla)] = mnl_attr_get_u64(nla);
	}
}

static void check_paths_seen(struct report *report, const __u64 *count)
{
	if (count[VSR_C_OFFER_PAUSES])
		tell(report, "firewall", WARNING, LET_PASS,
		     "SYNs with the option are blocked: %llu connections were delayed, %llu did not offer it",
		     count[VSR_C_OFFERS_BLOCKED], count[VSR_C_OFFERS_SKIPPED]);
	if (count[VSR_C_PROOFS_BAD])
		tell(report, "proofs", WARNING, EXEMPT,
		     "%llu failed: a peer lied, or its path rewrites data, as some routers and NAT helpers do",
		     count[VSR_C_PROOFS_BAD]);
}

/* A SYN that lost its option looks like any legacy peer's, so counters give only hints. */
static int check_history(struct report *report)
{
	__u64 count[__VSR_C_COUNT] = {};
	int err = nl_query(VSR_CMD_STATS_GET, read_counters, count);

	if (err)
		return err;
	if (count[VSR_C_FALLBACK_NO_OPTION])
		tell(report, "history", WARNING,
		     "find the peers with \"vsr monitor\", and " LET_PASS,
		     "the option stopped arriving on %llu of %llu verified connections",
		     count[VSR_C_FALLBACK_NO_OPTION], count[VSR_C_CONNS_VERIFIED]);
	else if (count[VSR_C_CONNS_LEGACY] && !count[VSR_C_CONNS_VERIFIED])
		tell(report, "history", WARNING,
		     "try a peer that runs the module: vsr check dst ADDRESS dport PORT",
		     "0 of %llu connections verified: peers lack the option, or a path strips it",
		     count[VSR_C_CONNS_LEGACY]);
	else
		tell(report, "history", OK, NULL, "%llu connections verified, none lost the option",
		     count[VSR_C_CONNS_VERIFIED]);
	check_paths_seen(report, count);
	return 0;
}

/* Returns a socket, or -1 and errno. */
static int dial(const struct prefix *host, __u16 port)
{
	struct sockaddr_in6 to = { .sin6_family = AF_INET6, .sin6_port = htons(port) };
	struct timeval limit = { .tv_sec = CONNECT_SECONDS };
	int fd = socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0), off = 0, error;

	if (fd < 0)
		return -1;
	/* An IPv6 address overwrites this start of an IPv4-mapped one. */
	to.sin6_addr.s6_addr16[5] = 0xffff;
	memcpy(to.sin6_addr.s6_addr + sizeof(to.sin6_addr) - host->size, host->addr, host->size);
	setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof(off));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit));
	if (!connect(fd, (struct sockaddr *)&to, sizeof(to)))
		return fd;
	error = errno == EINPROGRESS ? ETIMEDOUT : errno;
	close(fd);
	errno = error;
	return -1;
}

/* Leaves @conn empty if the module does not follow @fd. */
static int find_conn(int fd, struct record *conn)
{
	struct records conns = {};
	int err = nl_dump(VSR_CMD_CONN_GET, &conns);
	__u64 id = 0;

	getsockopt(fd, SOL_SOCKET, SO_COOKIE, &id, &(socklen_t){ sizeof(id) });
	*conn = (struct record){};
	for (size_t i = 0; !err && i < conns.count; i++)
		if (conns.at[i].value[VSR_A_ID] == id)
			*conn = conns.at[i];
	free(conns.at);
	return err;
}

static struct tcp_info tcp_info(int fd)
{
	struct tcp_info info = {};

	getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){ sizeof(info) });
	return info;
}

/* A keepalive draws a segment from any server, without a byte for its application. */
static bool draw_answer(int fd)
{
	int one = 1;

	setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &one, sizeof(one));
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &one, sizeof(one));
	setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &one, sizeof(one));
	for (unsigned int waited = POLL_MS; waited <= ANSWER_MS; waited += POLL_MS) {
		usleep(POLL_MS * 1000);
		if (tcp_info(fd).tcpi_last_ack_recv + POLL_MS < waited)
			return true;
	}
	return false;
}

static int judge_path(struct report *report, int fd, bool paused)
{
	bool first_syn_lost = tcp_info(fd).tcpi_total_retrans;
	bool answered = draw_answer(fd);
	struct record conn;
	int err = find_conn(fd, &conn);

	if (err)
		return err;
	if (!conn.has[VSR_A_ID] || conn.value[VSR_A_MODE] == VSR_MODE_OFF)
		tell(report, "path", PROBLEM,
		     "name another host; see \"vsr rule\" and \"vsr monitor\"",
		     "not tested: the address is local, its mode is off, or the connection ended");
	else if (conn.value[VSR_A_FALLBACK])
		tell(report, "path", PROBLEM, LET_PASS,
		     "the option is stripped or changed after the handshake");
	else if (conn.value[VSR_A_PEER] == VSR_PEER_VERIFIED && !answered)
		tell(report, "path", PROBLEM, LET_PASS,
		     "segments with the option are dropped after the handshake");
	else if (conn.value[VSR_A_PEER] == VSR_PEER_VERIFIED)
		tell(report, "path", OK, NULL, "the option passes both ways");
	else if (paused)
		tell(report, "path", PROBLEM, LET_PASS,
		     "offers to this port are paused, since SYNs with the option were blocked");
	else if (first_syn_lost)
		tell(report, "path", PROBLEM, "if that happens again, " LET_PASS,
		     "the SYN with the option was lost or refused, and one without it got through");
	else
		tell(report, "path", PROBLEM,
		     "run \"vsr check\" on the peer; if that passes, " LET_PASS,
		     "the SYN-ACK has no option: it was not offered, not answered, or stripped");
	return 0;
}

static int check_path(struct report *report, const struct record *args)
{
	__u64 before[__VSR_C_COUNT] = {}, after[__VSR_C_COUNT] = {};
	int fd, err = nl_query(VSR_CMD_STATS_GET, read_counters, before);

	if (err)
		return err;
	fd = dial(&args->dst, args->value[VSR_A_DPORT]);
	if (fd < 0) {
		tell(report, "path", PROBLEM, "name a port on which the peer listens",
		     "cannot connect: %s", strerror(errno));
		return 0;
	}
	err = nl_query(VSR_CMD_STATS_GET, read_counters, after) ?:
	      judge_path(report, fd, after[VSR_C_OFFERS_SKIPPED] > before[VSR_C_OFFERS_SKIPPED]);
	close(fd);
	return err;
}

static int check_all(struct report *report, const struct record *args)
{
	char installed[LINE_SIZE];
	struct record status;
	int err;

	file_info("version", installed);
	if (access("/proc/sys/net/vsr", F_OK) && access("/sys/module/" MODULE, F_OK)) {
		check_unloaded(report, installed);
		check_kernel(report);
		check_sack(report);
		return 0;
	}
	err = nl_request(VSR_CMD_STATUS_GET, NULL, &status);
	if (err)
		return err;
	check_loaded(report, status.version, installed);
	check_kernel(report);
	check_settings(report, &status);
	check_sack(report);
	err = check_history(report);
	return err || !args->has[VSR_A_DST] ? err : check_path(report, args);
}

static int check_validate(const struct record *args)
{
	if (args->has[VSR_A_DST] != args->has[VSR_A_DPORT])
		return fail(EXIT_SYNTAX, "to check a path, give both dst and dport");
	if (args->dst.len != args->dst.size * 8)
		return fail(EXIT_SYNTAX, "dst must be one address, not a prefix");
	return 0;
}

static int check_run(const struct record *args)
{
	struct report report = { .json = output.json ? json_array() : NULL };
	int err = check_all(&report, args);

	if (report.json)
		print_json(report.json);
	return err ?: report.failed ? EXIT_KERNEL : 0;
}

const struct object check_object = {
	.name = "check",
	.usage = "Usage: vsr check [ dst ADDRESS dport PORT ]\n",
	.verbs = (const struct verb[]){
		{ NULL, keywords, check_validate, NULL, check_run },
		{}
	},
};

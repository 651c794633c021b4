// SPDX-License-Identifier: GPL-2.0
/* Enters network namespaces: one by its name or number, or each in turn. */

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "netlink.h"
#include "netns.h"
#include "output.h"
#include "sysctl.h"

#define NAMED	"/var/run/netns/"
#define OWN	"/proc/self/ns/net"

/* An fd for the initial namespace, once this process has left it. */
static int host = -1;

/* Closes @fd. */
static int move_into(int fd, const char *name)
{
	int error;

	if (host < 0 && sysctl_is_host())
		host = open(OWN, O_RDONLY | O_CLOEXEC);
	nl_disconnect();
	error = setns(fd, CLONE_NEWNET) ? errno : 0;
	close(fd);
	if (error == EPERM)
		return fail(EXIT_KERNEL, "not permitted to enter namespace \"%s\": run as root",
			    name);
	if (error == EINVAL)
		return fail(EXIT_SYNTAX, "%s is not a network namespace", name);
	if (error)
		return fail(EXIT_KERNEL, "cannot enter namespace \"%s\": %s", name,
			    strerror(error));
	return 0;
}

static int return_to_host(void)
{
	return move_into(dup(host), "of the host");
}

/* Gives an @fd of -1 if there is no such namespace. */
static int open_number(__u64 number, int *fd)
{
	struct record request = {}, reply;
	int err;

	record_set(&request, VSR_A_NETNS, number);
	err = nl_request_if_present(VSR_CMD_NETNS_OPEN, &request, &reply);
	*fd = !err && reply.has[VSR_A_FD] ? (int)reply.value[VSR_A_FD] : -1;
	return err;
}

/* @name is one that "ip netns" knows, a path such as /proc/PID/ns/net, or a number. */
int netns_enter(const char *name)
{
	bool numeric = *name && !name[strspn(name, "0123456789")];
	__u64 number = strtoull(name, NULL, 10);
	char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), "%s%s", strchr(name, '/') ? "" : NAMED, name);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0 && (errno != ENOENT || !numeric))
		return fail(EXIT_SYNTAX, "cannot open network namespace \"%s\": %s; %s", name,
			    strerror(errno), "see \"ip netns list\"");
	if (fd < 0 && number <= UINT32_MAX && open_number(number, &fd))
		return EXIT_KERNEL;
	if (fd < 0)
		return fail(EXIT_SYNTAX, "no network namespace has the name or number %s; %s", name,
			    "see \"vsr -all status\"");
	return move_into(fd, name);
}

/*
 * Staying in the entered namespace would keep it alive. So return to the host, subscribe to the
 * events of all namespaces, and set *@number to the one to filter by, or to 0 if that cannot be.
 */
int netns_watch_from_host(unsigned int *number)
{
	int err, held = host < 0 ? -1 : open(OWN, O_RDONLY | O_CLOEXEC);
	struct stat own = {};

	*number = 0;
	if (held < 0)
		return 0;
	fstat(held, &own);
	*number = own.st_ino;
	err = return_to_host() ?: nl_subscribe(true);
	close(held);
	return err;
}

bool netns_may_list(void)
{
	return nl_is_allowed(VSR_CMD_NETNS_OPEN);
}

/* The initial namespace comes first. The caller frees @all->at, also after an error. */
int netns_list(struct records *all)
{
	return nl_dump(VSR_CMD_NETNS_GET, all);
}

static void print_heading(unsigned int number, bool is_host)
{
	DIR *dir = opendir(NAMED);
	const struct dirent *entry;
	struct stat named, own;

	printf("%snetns %u%s", is_host ? "" : "\n", number, is_host ? " (host)" : "");
	while (dir && !stat(OWN, &own) && (entry = readdir(dir)))
		if (!fstatat(dirfd(dir), entry->d_name, &named, 0) && named.st_ino == own.st_ino &&
		    named.st_dev == own.st_dev)
			printf(" (%s)", entry->d_name);
	putchar('\n');
	if (dir)
		closedir(dir);
}

/*
 * Runs a command in each namespace. What it prints as JSON is @gathered instead, if that is
 * wanted, and NULL if no namespace could be reached. A failure in one does not stop the rest.
 */
int netns_gather(const struct verb *verb, const struct record *args, json_t **gathered)
{
	struct records all = {};
	int err = netns_list(&all), worst = 0;

	output.gathered = !err && output.json ? json_array() : NULL;
	for (size_t i = 0; !err && i < all.count; i++) {
		int fd;

		output.netns = all.at[i].value[VSR_A_NETNS];
		err = open_number(output.netns, &fd);
		if (fd < 0)
			continue;
		err = move_into(fd, "of a container");
		if (err)
			break;
		if (!output.json)
			print_heading(output.netns, !i);
		worst = verb->run(args) ?: worst;
		err = return_to_host();
	}
	*gathered = output.gathered;
	output.gathered = NULL;
	free(all.at);
	return err ?: worst;
}

int netns_run_all(const struct verb *verb, const struct record *args)
{
	json_t *gathered;
	int err = netns_gather(verb, args, &gathered);

	if (gathered)
		print_json(gathered);
	return err;
}

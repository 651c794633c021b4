// SPDX-License-Identifier: GPL-2.0
/* Which connections a process holds, going by the inodes of its open sockets. */

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "output.h"
#include "process.h"

#define SOCKET_LINK "socket:["

static int compare(const void *a, const void *b)
{
	__u64 x = *(const __u64 *)a, y = *(const __u64 *)b;

	return (x > y) - (x < y);
}

/*
 * Returns 0 for any other file. Reads the link instead of calling stat(),
 * which would hang on a file from a dead NFS server.
 */
static __u64 socket_inode(DIR *dir, const char *name)
{
	char link[64] = "";

	if (readlinkat(dirfd(dir), name, link, sizeof(link) - 1) < 0 ||
	    strncmp(link, SOCKET_LINK, strlen(SOCKET_LINK)) != 0)
		return 0;
	return strtoull(link + strlen(SOCKET_LINK), NULL, 10);
}

int process_keep_owned(__u64 pid, struct records *conns)
{
	size_t count = 0, kept = 0;
	const struct dirent *entry;
	__u64 *inodes = NULL;
	char path[64];
	DIR *dir;

	snprintf(path, sizeof(path), "/proc/%llu/fd", pid);
	dir = opendir(path);
	if (!dir && errno == ENOENT)
		return fail(EXIT_KERNEL, "no process has pid %llu", pid);
	if (!dir)
		return fail(EXIT_KERNEL, "cannot read %s: %s; run as root", path, strerror(errno));
	while ((entry = readdir(dir))) {
		__u64 inode = socket_inode(dir, entry->d_name);

		if (inode) {
			inodes = resize(inodes, count + 1, sizeof(*inodes));
			inodes[count++] = inode;
		}
	}
	closedir(dir);

	if (inodes) {
		qsort(inodes, count, sizeof(*inodes), compare);
		for (size_t i = 0; i < conns->count; i++)
			if (bsearch(&conns->at[i].value[VSR_A_INODE], inodes, count,
				    sizeof(*inodes), compare))
				conns->at[kept++] = conns->at[i];
	}
	conns->count = kept;
	free(inodes);
	return 0;
}

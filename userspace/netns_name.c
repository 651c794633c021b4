// SPDX-License-Identifier: GPL-2.0
/* What a network namespace is called: its number, and the name that "ip netns" gave it. */

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "netns_name.h"
#include "output.h"

struct name {
	__u64 inode;
	char text[NAME_MAX + 1];
};

static struct name *names;
static size_t count, room;

static int by_inode(const void *first, const void *second)
{
	const struct name *a = first, *b = second;

	return (a->inode > b->inode) - (a->inode < b->inode);
}

static int by_inode_and_text(const void *first, const void *second)
{
	const struct name *a = first, *b = second;

	return by_inode(a, b) ?: strcmp(a->text, b->text);
}

static void read_names(void)
{
	DIR *dir = opendir(NETNS_NAMED);
	const struct dirent *entry;
	struct stat named, own = {};

	count = 0;
	if (!dir)
		return;
	stat(NETNS_OWN, &own);
	while ((entry = readdir(dir))) {
		if (fstatat(dirfd(dir), entry->d_name, &named, 0) || named.st_dev != own.st_dev)
			continue;
		names = grow(names, count, &room, sizeof(*names));
		names[count].inode = named.st_ino;
		snprintf(names[count].text, sizeof(names->text), "%s", entry->d_name);
		make_utf8(names[count++].text);
	}
	closedir(dir);
	if (count)
		qsort(names, count, sizeof(*names), by_inode_and_text);
}

/* Returns the first of a namespace's names, or NULL. "vsr monitor" runs on as names change. */
static const char *name_of(const struct record *netns)
{
	const struct name key = { .inode = netns->value[VSR_A_NETNS] }, *found;
	static struct timespec read_at;
	struct stat dir;

	if (stat(NETNS_NAMED, &dir))
		return NULL;
	if (dir.st_mtim.tv_sec != read_at.tv_sec || dir.st_mtim.tv_nsec != read_at.tv_nsec)
		read_names();
	read_at = dir.st_mtim;
	found = count ? bsearch(&key, names, count, sizeof(*names), by_inode) : NULL;
	while (found && found > names && !by_inode(found - 1, found))
		found--;
	return found ? found->text : NULL;
}

const char *netns_describe(const struct record *netns, char text[NETNS_TEXT_SIZE])
{
	__u64 id = netns->value[VSR_A_NETNS_ID];
	const char *name = id == netns->value[VSR_A_NETNS] ? "host" : name_of(netns);

	if (name)
		snprintf(text, NETNS_TEXT_SIZE, "netns %llu (%s)", id, name);
	else
		snprintf(text, NETNS_TEXT_SIZE, "netns %llu", id);
	make_printable(text);
	return text;
}

json_t *netns_json(const struct record *netns)
{
	return json_pack("{sIsIss?}", "netns", (json_int_t)netns->value[VSR_A_NETNS],
			 "netns_id", (json_int_t)netns->value[VSR_A_NETNS_ID],
			 "netns_name", name_of(netns));
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: nlscript NUMBERS < SCRIPT
 *
 * Sends the requests in SCRIPT to the vsr netlink family, and prints the replies.
 * It is built without uapi/tcp_vsr.h and takes each number from the file NUMBERS,
 * so it stands for a program that was compiled against an earlier release.
 *
 * A request is "LABEL: COMMAND [dump] ATTRIBUTE... ;", with spaces between words.
 * "#" starts a comment. Names lack their VSR_CMD_ or VSR_A_. An attribute is:
 *
 *   NAME               a flag
 *   NAME=u16:1,2       one or more of u8, u16, u32 or u64
 *   NAME=ip:ADDRESS    4 or 16 bytes
 *   NAME=last          the value that the module sent last
 *   NAME{ ... }        a nest
 *
 * Each attribute of a reply is printed as "LABEL: MESSAGE NAME HEX", and then
 * "LABEL: N messages, ERROR".
 */

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/genetlink.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NAMES_MAX	256
#define WORD_SIZE	128
#define VALUE_SIZE	64
#define REQUEST_MAX	16384

static char commands[NAMES_MAX][WORD_SIZE], attributes[NAMES_MAX][WORD_SIZE];
static __u32 buffer[2 * REQUEST_MAX / sizeof(__u32)];	/* aligned for netlink */
static struct mnl_socket *sock;
static char label[WORD_SIZE];
static unsigned int messages;

static struct value {
	size_t len;
	char bytes[VALUE_SIZE];
} last[NAMES_MAX];

static void read_numbers(const char *path)
{
	FILE *file = fopen(path, "r");
	char line[WORD_SIZE];

	if (!file)
		err(2, "%s", path);
	while (fgets(line, sizeof(line), file)) {
		char *rest = line, *name = strsep(&rest, " ");
		unsigned long number = rest ? strtoul(rest, NULL, 10) : NAMES_MAX;

		if (number >= NAMES_MAX)
			continue;
		if (!strncmp(name, "VSR_CMD_", 8))
			snprintf(commands[number], WORD_SIZE, "%s", name + 8);
		else if (!strncmp(name, "VSR_A_", 6))
			snprintf(attributes[number], WORD_SIZE, "%s", name + 6);
	}
	fclose(file);
}

static int number_of(char names[][WORD_SIZE], const char *name)
{
	for (int i = 0; i < NAMES_MAX; i++)
		if (*name && !strcmp(names[i], name))
			return i;
	errx(2, "%s unknown name \"%s\"", label, name);
}

static bool read_word(char word[WORD_SIZE])
{
	while (scanf("%127s", word) == 1) {
		if (*word != '#')
			return true;
		for (int c = 0; c != '\n' && c != EOF;)
			c = getchar();
	}
	return false;
}

static void append_integer(struct value *value, size_t size, __u64 u64)
{
	union { __u8 u8; __u16 u16; __u32 u32; __u64 u64; } as;

	if (size == 1)
		as.u8 = u64;
	else if (size == 2)
		as.u16 = u64;
	else if (size == 4)
		as.u32 = u64;
	else if (size == 8)
		as.u64 = u64;
	else
		errx(2, "%s unknown type", label);
	if (value->len + size > VALUE_SIZE)
		errx(2, "%s too many values", label);
	memcpy(value->bytes + value->len, &as, size);
	value->len += size;
}

static void put_attribute(struct nlmsghdr *nlh, char *text)
{
	int attr = number_of(attributes, strsep(&text, "="));
	const char *type = strsep(&text, ":") ?: "";
	struct value value = {};

	if (!strcmp(type, "last")) {
		value = last[attr];
	} else if (text && !strcmp(type, "ip")) {
		value.len = strchr(text, ':') ? 16 : 4;
		if (inet_pton(value.len == 4 ? AF_INET : AF_INET6, text, value.bytes) != 1)
			errx(2, "%s bad address %s", label, text);
	} else {
		while (text)
			append_integer(&value, *type ? strtoul(type + 1, NULL, 10) / 8 : 0,
				       strtoull(strsep(&text, ","), NULL, 0));
	}
	mnl_attr_put(nlh, attr, value.len, value.bytes);
}

static struct nlmsghdr *begin(__u16 family, __u8 cmd)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	struct genlmsghdr *genl = mnl_nlmsg_put_extra_header(nlh, sizeof(*genl));

	nlh->nlmsg_type = family;
	nlh->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK;
	genl->cmd = cmd;
	genl->version = 1;
	return nlh;
}

/* Reads what follows the label. */
static struct nlmsghdr *read_request(__u16 family)
{
	struct nlattr *nest = NULL;
	struct nlmsghdr *nlh;
	char word[WORD_SIZE];

	if (!read_word(word))
		errx(2, "%s no command", label);
	nlh = begin(family, number_of(commands, word));
	while (read_word(word) && nlh->nlmsg_len < REQUEST_MAX) {
		char *brace = strchr(word, '{');

		if (!strcmp(word, ";") && !nest)
			return nlh;
		if (!strcmp(word, "dump")) {
			nlh->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
		} else if (brace && !nest) {
			*brace = '\0';
			nest = mnl_attr_nest_start(nlh, number_of(attributes, word));
		} else if (!strcmp(word, "}") && nest) {
			mnl_attr_nest_end(nlh, nest);
			nest = NULL;
		} else {
			put_attribute(nlh, word);
		}
	}
	errx(2, "%s the request does not end", label);
}

/* Like any old program, this ignores the attributes that it has no name for. */
static int print_attribute(const struct nlattr *nla, void *unused __attribute__((unused)))
{
	const unsigned char *bytes = mnl_attr_get_payload(nla);
	size_t len = mnl_attr_get_payload_len(nla);
	int attr = mnl_attr_get_type(nla);

	if (attr >= NAMES_MAX || !*attributes[attr])
		return MNL_CB_OK;
	printf("%s %u %s%s", label, messages, attributes[attr], len ? " " : "");
	for (size_t i = 0; i < len; i++)
		printf("%02x", bytes[i]);
	putchar('\n');
	last[attr].len = len < VALUE_SIZE ? len : VALUE_SIZE;
	memcpy(last[attr].bytes, bytes, last[attr].len);
	return MNL_CB_OK;
}

static int read_family(const struct nlattr *nla, void *family)
{
	if (mnl_attr_get_type(nla) == CTRL_ATTR_FAMILY_ID)
		*(__u16 *)family = mnl_attr_get_u16(nla);
	return MNL_CB_OK;
}

/* Calls @each for the attributes of the reply. Returns 0 or an errno. */
static int ask(const struct nlmsghdr *request, mnl_attr_cb_t each, void *data)
{
	if (mnl_socket_sendto(sock, request, request->nlmsg_len) < 0)
		err(2, "send");
	for (messages = 0;;) {
		int len = (int)mnl_socket_recvfrom(sock, buffer, sizeof(buffer));
		const struct nlmsghdr *nlh = (void *)buffer;

		if (len < 0)
			err(2, "receive");
		for (; mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len)) {
			if (nlh->nlmsg_type == NLMSG_ERROR || nlh->nlmsg_type == NLMSG_DONE)
				return -*(const int *)mnl_nlmsg_get_payload(nlh);
			messages++;
			mnl_attr_parse(nlh, GENL_HDRLEN, each, data);
		}
	}
}

int main(int argc, char **argv)
{
	struct nlmsghdr *nlh = begin(GENL_ID_CTRL, CTRL_CMD_GETFAMILY);
	__u16 family = 0;

	if (argc != 2)
		errx(2, "usage: nlscript NUMBERS < SCRIPT");
	read_numbers(argv[1]);
	sock = mnl_socket_open(NETLINK_GENERIC);
	if (!sock || mnl_socket_bind(sock, 0, MNL_SOCKET_AUTOPID))
		err(2, "netlink socket");
	mnl_attr_put_strz(nlh, CTRL_ATTR_FAMILY_NAME, "vsr");
	if (ask(nlh, read_family, &family))
		errx(2, "no netlink family \"vsr\"; is tcp_vsr loaded?");
	while (read_word(label)) {
		int error = ask(read_request(family), print_attribute, NULL);

		printf("%s %u messages, %s\n", label, messages,
		       error ? strerrorname_np(error) : "ok");
	}
	return 0;
}

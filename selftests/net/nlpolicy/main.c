// SPDX-License-Identifier: GPL-2.0
/*
 * Prints the commands of the vsr family and their attribute policies, as the
 * kernel reports them. policy.txt has the same lines, made from the YNL spec.
 */

#include <err.h>
#include <libmnl/libmnl.h>
#include <linux/genetlink.h>
#include <stdio.h>

#include "../../../uapi/tcp_vsr.h"

#define POLICIES_MAX	64
#define COMMANDS_MAX	256
#define TEXT_SIZE	80

struct policy_entry {
	char text[TEXT_SIZE];	/* empty if the attribute is refused */
	int nested;		/* the index of the policy for its contents, or -1 */
};

static struct policy_entry policies[POLICIES_MAX][VSR_A_MAX + 1];
static int command_policy[COMMANDS_MAX];

static const struct nlattr *child(const struct nlattr *nest, __u16 type)
{
	const struct nlattr *nla;

	mnl_attr_for_each_nested(nla, nest)
		if (mnl_attr_get_type(nla) == type)
			return nla;
	return NULL;
}

static int below(__u32 value, __u32 limit)
{
	if (value >= limit)
		errx(1, "%u is out of range", value);
	return (int)value;
}

static const char *type_name(__u32 type)
{
	static const char *const names[] = {
		[NL_ATTR_TYPE_FLAG] = "flag", [NL_ATTR_TYPE_U8] = "u8", [NL_ATTR_TYPE_U16] = "u16",
		[NL_ATTR_TYPE_U32] = "u32", [NL_ATTR_TYPE_U64] = "u64",
		[NL_ATTR_TYPE_BINARY] = "binary", [NL_ATTR_TYPE_NESTED] = "nest",
	};

	return type < sizeof(names) / sizeof(*names) && names[type] ? names[type] : "other";
}

static void read_entry(struct policy_entry *entry, const struct nlattr *attr)
{
	const char *type = type_name(mnl_attr_get_u32(child(attr, NL_POLICY_TYPE_ATTR_TYPE)));
	const struct nlattr *min = child(attr, NL_POLICY_TYPE_ATTR_MIN_VALUE_U);
	const struct nlattr *max = child(attr, NL_POLICY_TYPE_ATTR_MAX_VALUE_U);
	const struct nlattr *len = child(attr, NL_POLICY_TYPE_ATTR_MAX_LENGTH);
	const struct nlattr *nested = child(attr, NL_POLICY_TYPE_ATTR_POLICY_IDX);

	if (min && max)
		snprintf(entry->text, TEXT_SIZE, "%s min %llu max %llu", type,
			 (__u64)mnl_attr_get_u64(min), (__u64)mnl_attr_get_u64(max));
	else if (len)
		snprintf(entry->text, TEXT_SIZE, "%s max-len %u", type, mnl_attr_get_u32(len));
	else
		snprintf(entry->text, TEXT_SIZE, "%s", type);
	entry->nested = nested ? below(mnl_attr_get_u32(nested), POLICIES_MAX) : -1;
}

static void read_policy(const struct nlattr *policy)
{
	struct policy_entry *entries = policies[below(mnl_attr_get_type(policy), POLICIES_MAX)];
	const struct nlattr *attr;

	mnl_attr_for_each_nested(attr, policy)
		read_entry(&entries[below(mnl_attr_get_type(attr), VSR_A_MAX + 1)], attr);
}

static void read_command_policy(const struct nlattr *op)
{
	const struct nlattr *index = child(op, CTRL_ATTR_POLICY_DO) ?:
				     child(op, CTRL_ATTR_POLICY_DUMP);

	command_policy[below(mnl_attr_get_type(op), COMMANDS_MAX)] =
		below(mnl_attr_get_u32(index), POLICIES_MAX);
}

static void print_policy(int command, const struct policy_entry *entries)
{
	for (int attr = 0; attr <= VSR_A_MAX; attr++) {
		const struct policy_entry *entry = &entries[attr];

		if (!entry->text[0])
			continue;
		printf("%d.%d %s\n", command, attr, entry->text);
		for (int inner = 0; entry->nested >= 0 && inner <= VSR_A_MAX; inner++)
			if (policies[entry->nested][inner].text[0])
				printf("%d.%d.%d %s\n", command, attr, inner,
				       policies[entry->nested][inner].text);
	}
}

static void print_command(const struct nlattr *op)
{
	int command = below(mnl_attr_get_u32(child(op, CTRL_ATTR_OP_ID)), COMMANDS_MAX);
	__u32 flags = mnl_attr_get_u32(child(op, CTRL_ATTR_OP_FLAGS));

	printf("%d%s%s%s%s\n", command, flags & GENL_CMD_CAP_DO ? " do" : "",
	       flags & GENL_CMD_CAP_DUMP ? " dump" : "",
	       flags & GENL_ADMIN_PERM ? " admin-perm" : "",
	       flags & GENL_UNS_ADMIN_PERM ? " uns-admin-perm" : "");
	print_policy(command, policies[command_policy[command]]);
}

static int read_message(const struct nlmsghdr *nlh, void *unused)
{
	const struct nlattr *nest, *nla;

	(void)unused;
	mnl_attr_for_each(nest, nlh, GENL_HDRLEN) {
		int type = mnl_attr_get_type(nest);
		void (*each)(const struct nlattr *nla) =
			type == CTRL_ATTR_POLICY ? read_policy :
			type == CTRL_ATTR_OP_POLICY ? read_command_policy :
			type == CTRL_ATTR_OPS ? print_command : NULL;

		if (!each)
			continue;
		mnl_attr_for_each_nested(nla, nest)
			each(nla);
	}
	return MNL_CB_OK;
}

static void ask(struct mnl_socket *sock, __u8 cmd, __u16 flags)
{
	static __u32 buffer[8192];
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	struct genlmsghdr *genl = mnl_nlmsg_put_extra_header(nlh, sizeof(*genl));
	ssize_t result;

	nlh->nlmsg_type = GENL_ID_CTRL;
	nlh->nlmsg_flags = NLM_F_REQUEST | flags;
	genl->cmd = cmd;
	mnl_attr_put_strz(nlh, CTRL_ATTR_FAMILY_NAME, VSR_GENL_NAME);
	result = mnl_socket_sendto(sock, nlh, nlh->nlmsg_len);
	while (result > 0) {
		result = mnl_socket_recvfrom(sock, buffer, sizeof(buffer));
		if (result > 0)
			result = mnl_cb_run(buffer, result, 0, 0, read_message, NULL);
	}
	if (result < 0)
		err(1, "cannot query the netlink family \"%s\"", VSR_GENL_NAME);
}

int main(void)
{
	struct mnl_socket *sock = mnl_socket_open(NETLINK_GENERIC);

	if (!sock || mnl_socket_bind(sock, 0, MNL_SOCKET_AUTOPID))
		err(1, "netlink socket");
	ask(sock, CTRL_CMD_GETPOLICY, NLM_F_DUMP);
	ask(sock, CTRL_CMD_GETFAMILY, NLM_F_ACK);
	return 0;
}

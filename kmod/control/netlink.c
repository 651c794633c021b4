// SPDX-License-Identifier: GPL-2.0
/* The commands of the generic netlink family, as uapi/tcp_vsr.h describes them. */
#include <linux/module.h>

#include "attributes.h"
#include "compat.h"
#include "conns.h"
#include "edit.h"
#include "namespaces.h"
#include "netlink.h"
#include "peers.h"
#include "state/events.h"
#include "status.h"

/* Each command refuses the attributes that its policy does not name. */
static const struct nla_policy empty_policy[VSR_A_MAX + 1];

static const struct nla_policy conn_set_policy[VSR_A_MAX + 1] = {
	VSR_SELECTOR_POLICY,
	[VSR_A_ID]		= NLA_POLICY_MIN(NLA_U64, 1),
	[VSR_A_MODE]		= NLA_POLICY_MAX(NLA_U8, VSR_MODE_REQUIRE),
	[VSR_A_DEFAULTS]	= { .type = NLA_U64 },
};

static const struct nla_policy rule_del_policy[VSR_A_MAX + 1] = {
	VSR_RULE_SELECTOR_POLICY,
};

static const struct nla_policy rule_match_policy[VSR_A_MAX + 1] = {
	VSR_SELECTOR_POLICY,
	[VSR_A_MARK]		= { .type = NLA_U32 },
};

static const struct nla_policy peer_del_policy[VSR_A_MAX + 1] = {
	[VSR_A_DST]		= { .type = NLA_BINARY, .len = sizeof(struct in6_addr) },
	[VSR_A_DST_LEN]		= NLA_POLICY_MAX(NLA_U8, 128),
};

static struct netlink_range_validation flows_range = { .max = VSR_GATEWAY_FLOWS_MAX };

static const struct nla_policy setting_names_policy[VSR_A_MAX + 1] = {
	[VSR_A_MODE]		= { .type = NLA_FLAG },
	[VSR_A_ON_CHEAT]	= { .type = NLA_FLAG },
	[VSR_A_WINDOW]		= { .type = NLA_FLAG },
	[VSR_A_OFFER]		= { .type = NLA_FLAG },
	[VSR_A_AUDIT]		= { .type = NLA_FLAG },
	[VSR_A_CEILING]		= { .type = NLA_FLAG },
	[VSR_A_MODE_MAX]	= { .type = NLA_FLAG },
	[VSR_A_HOST_WIDE]	= { .type = NLA_FLAG },
	[VSR_A_GATEWAY_FLOWS]	= { .type = NLA_FLAG },
};

static const struct nla_policy commit_policy[VSR_A_MAX + 1] = {
	[VSR_A_MODE]		= NLA_POLICY_MAX(NLA_U8, VSR_MODE_REQUIRE),
	[VSR_A_MODE_MAX]	= NLA_POLICY_MAX(NLA_U8, VSR_MODE_REQUIRE),
	[VSR_A_ON_CHEAT]	= NLA_POLICY_MAX(NLA_U8, VSR_ON_CHEAT_CAP),
	[VSR_A_WINDOW]		= NLA_POLICY_FULL_RANGE(NLA_U32, &vsr_window_range),
	[VSR_A_WINDOW_FIXED]	= NLA_POLICY_MAX(NLA_U8, 0),
	[VSR_A_CEILING]		= NLA_POLICY_FULL_RANGE(NLA_U32, &vsr_window_range),
	[VSR_A_OFFER]		= NLA_POLICY_MAX(NLA_U8, 1),
	[VSR_A_AUDIT]		= NLA_POLICY_MAX(NLA_U8, 1),
	[VSR_A_HOST_WIDE]	= NLA_POLICY_MAX(NLA_U8, 1),
	[VSR_A_DEFAULTS]	= { .type = NLA_U64 },
	[VSR_A_DEFAULT_SETTINGS] = NLA_POLICY_NESTED(setting_names_policy),
	[VSR_A_GENERATION]	= { .type = NLA_U32 },
	[VSR_A_NEW_RULES]	= { .type = NLA_FLAG },
	[VSR_A_RULE]		= { .type = NLA_NESTED },
	[VSR_A_GATEWAY_FLOWS]	= NLA_POLICY_FULL_RANGE(NLA_U32, &flows_range),
	[VSR_A_NEW_GATEWAYS]	= { .type = NLA_FLAG },
	[VSR_A_GATEWAY]		= { .type = NLA_NESTED },
};

static const struct nla_policy netns_open_policy[VSR_A_MAX + 1] = {
	[VSR_A_NETNS]		= { .type = NLA_U32 },
};

#define COMMAND(command, attributes, ...) \
	{ .cmd = VSR_CMD_##command, .policy = (attributes), .maxattr = VSR_A_MAX, __VA_ARGS__ }
#define CHANGE(command, attributes, handler) \
	COMMAND(command, attributes, .doit = (handler), .flags = GENL_UNS_ADMIN_PERM)

static const struct genl_ops vsr_ops[] = {
	COMMAND(STATUS_GET, empty_policy, .doit = vsr_status_get),
	COMMAND(STATS_GET, empty_policy, .doit = vsr_stats_get),
	COMMAND(CONN_GET, empty_policy, .dumpit = vsr_conn_dump, .done = vsr_conn_dump_done),
	COMMAND(RULE_GET, empty_policy, .dumpit = vsr_rule_dump),
	COMMAND(RULE_MATCH, rule_match_policy, .doit = vsr_rule_match),
	COMMAND(PEER_GET, empty_policy, .dumpit = vsr_peer_dump),
	COMMAND(IMPACT_GET, empty_policy, .dumpit = vsr_impact_dump),
	COMMAND(GATEWAY_GET, empty_policy, .dumpit = vsr_gateway_dump),
	CHANGE(CONN_SET, conn_set_policy, vsr_conn_set),
	CHANGE(RULE_ADD, vsr_rule_policy, vsr_rule_add),
	CHANGE(RULE_DEL, rule_del_policy, vsr_rule_del),
	CHANGE(RULE_FLUSH, empty_policy, vsr_rule_flush),
	CHANGE(PEER_DEL, peer_del_policy, vsr_peer_del),
	CHANGE(PEER_FLUSH, empty_policy, vsr_peer_flush),
	CHANGE(COMMIT, commit_policy, vsr_commit),
	COMMAND(NETNS_GET, empty_policy, .dumpit = vsr_netns_dump, .flags = GENL_ADMIN_PERM),
	COMMAND(NETNS_OPEN, netns_open_policy, .doit = vsr_netns_open, .flags = GENL_ADMIN_PERM),
};

static const struct genl_multicast_group vsr_groups[] = {
	[VSR_GROUP_OWN] = { .name = VSR_GENL_EVENTS },
	[VSR_GROUP_ALL] = { .name = VSR_GENL_ALL_EVENTS, .flags = GENL_MCAST_CAP_NET_ADMIN },
	[VSR_GROUP_ADMIN] = { .name = VSR_GENL_ADMIN_EVENTS, .flags = GENL_MCAST_CAP_NET_ADMIN },
};

static struct genl_family vsr_family __ro_after_init = {
	.name		= VSR_GENL_NAME,
	.version	= VSR_GENL_VERSION,
	.maxattr	= VSR_A_MAX,	/* tells the tool whether this module is new enough */
	.module		= THIS_MODULE,
	.netnsok	= true,
	.parallel_ops	= true,
	.ops		= vsr_ops,
	.n_ops		= ARRAY_SIZE(vsr_ops),
	.mcgrps		= vsr_groups,
	.n_mcgrps	= ARRAY_SIZE(vsr_groups),
};

int __init vsr_netlink_init(void)
{
	int err;

	vsr_reply_init(&vsr_family);
	err = genl_register_family(&vsr_family);
	if (!err)
		vsr_events_init(&vsr_family);
	return err;
}

void vsr_netlink_exit(void)
{
	genl_unregister_family(&vsr_family);
}

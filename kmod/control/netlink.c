// SPDX-License-Identifier: GPL-2.0
/* The commands of the generic netlink family, as uapi/tcp_vsr.h describes them. */
#include <linux/module.h>

#include "../../version.h"
#include "attributes.h"
#include "edit.h"
#include "netlink.h"
#include "refresh.h"
#include "socket/binding.h"
#include "socket/lookup.h"
#include "state/accounts.h"
#include "state/convicts.h"
#include "state/events.h"

#define SELECTOR_POLICY								\
	[VSR_A_SRC]	= { .type = NLA_BINARY, .len = sizeof(struct in6_addr) },	\
	[VSR_A_DST]	= { .type = NLA_BINARY, .len = sizeof(struct in6_addr) },	\
	[VSR_A_SRC_LEN]	= NLA_POLICY_MAX(NLA_U8, 128),				\
	[VSR_A_DST_LEN]	= NLA_POLICY_MAX(NLA_U8, 128),				\
	[VSR_A_SPORT]	= NLA_POLICY_MIN(NLA_U16, 1),				\
	[VSR_A_DPORT]	= NLA_POLICY_MIN(NLA_U16, 1)

static struct genl_family vsr_family;

static struct netlink_range_validation window_range = { .max = VSR_WINDOW_MAX };

/* Each command refuses the attributes that its policy does not name. */
static const struct nla_policy empty_policy[VSR_A_MAX + 1];

static const struct nla_policy conn_set_policy[VSR_A_MAX + 1] = {
	SELECTOR_POLICY,
	[VSR_A_ID]	= NLA_POLICY_MIN(NLA_U64, 1),
	[VSR_A_MODE]	= NLA_POLICY_MAX(NLA_U8, VSR_MODE_REQUIRE),
};

static const struct nla_policy rule_add_policy[VSR_A_MAX + 1] = {
	SELECTOR_POLICY,
	[VSR_A_MARK]	= { .type = NLA_U32 },
	[VSR_A_MODE]	= NLA_POLICY_MAX(NLA_U8, VSR_MODE_REQUIRE),
	[VSR_A_WINDOW]	= NLA_POLICY_FULL_RANGE(NLA_U32, &window_range),
	[VSR_A_AUDIT]	= NLA_POLICY_MAX(NLA_U8, 1),
};

static const struct nla_policy rule_del_policy[VSR_A_MAX + 1] = {
	SELECTOR_POLICY,
	[VSR_A_MARK]	= { .type = NLA_U32 },
};

static const struct nla_policy peer_del_policy[VSR_A_MAX + 1] = {
	[VSR_A_DST]	= { .type = NLA_BINARY, .len = sizeof(struct in6_addr) },
	[VSR_A_DST_LEN]	= NLA_POLICY_MAX(NLA_U8, 128),
};

static int refuse(struct genl_info *info, int err, const char *reason)
{
	info->extack->_msg = reason;
	return err;
}

static int reply(struct genl_info *info, int (*fill)(struct sk_buff *msg, void *data), void *data)
{
	struct sk_buff *msg = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);
	void *header;

	if (!msg)
		return -ENOMEM;
	header = genlmsg_put_reply(msg, info, &vsr_family, 0, info->genlhdr->cmd);
	if (!header || fill(msg, data)) {
		nlmsg_free(msg);
		return -EMSGSIZE;
	}
	genlmsg_end(msg, header);
	return genlmsg_reply(msg, info);
}

static void *start_dump_entry(struct sk_buff *msg, struct netlink_callback *cb, enum vsr_cmd cmd)
{
	return genlmsg_put(msg, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq, &vsr_family,
			   NLM_F_MULTI, cmd);
}

/* Calls @visit on each open connection, with its flow locked, until that fails. */
static int visit_flows(struct vsr_net *vn, struct vsr_cursor *cursor,
		       int (*visit)(const struct vsr_flow *flow, u64 inode, void *data), void *data)
{
	struct vsr_cursor ahead = *cursor;
	struct vsr_flow *flow;
	struct sock *sk;
	int err = 0;

	while (!err && (sk = vsr_socket_next(vn->net, &ahead))) {
		u64 inode = sock_i_ino(sk);

		rcu_read_lock();
		flow = vsr_flow_find(vn, sk);
		if (flow) {
			spin_lock_bh(&flow->lock);
			err = flow->connecting ? 0 : visit(flow, inode, data);
			spin_unlock_bh(&flow->lock);
		}
		rcu_read_unlock();
		sock_put(sk);
		if (!err)
			*cursor = ahead;
	}
	if (!err)
		*cursor = ahead;
	return err;
}

struct census {
	u32 verified, legacy, capped;
};

static int count_flow(const struct vsr_flow *flow, u64 inode, void *data)
{
	struct census *census = data;

	census->verified += !!flow->session;
	census->legacy += !flow->session;
	census->capped += !!flow->cap.window;
	return 0;
}

static int put_status(struct sk_buff *msg, void *data)
{
	struct vsr_cursor cursor = {};
	struct census census = {};
	struct vsr_net *vn = data;

	visit_flows(vn, &cursor, count_flow, &census);
	return nla_put_string(msg, VSR_A_VERSION, VSR_RELEASE) ||
	       nla_put_u8(msg, VSR_A_MODE, vsr_setting(vn, VSR_SETTING_MODE)) ||
	       nla_put_u8(msg, VSR_A_ON_CHEAT, vsr_setting(vn, VSR_SETTING_ON_CHEAT)) ||
	       nla_put_u32(msg, VSR_A_WINDOW, vsr_setting(vn, VSR_SETTING_WINDOW)) ||
	       nla_put_u8(msg, VSR_A_OFFER, vsr_setting(vn, VSR_SETTING_OFFER)) ||
	       nla_put_u8(msg, VSR_A_AUDIT, vsr_setting(vn, VSR_SETTING_AUDIT)) ||
	       nla_put_u32(msg, VSR_A_VERIFIED_CONNS, census.verified) ||
	       nla_put_u32(msg, VSR_A_LEGACY_CONNS, census.legacy) ||
	       nla_put_u32(msg, VSR_A_CAPPED_CONNS, census.capped) ||
	       nla_put_u32(msg, VSR_A_CEILING, vsr_setting(vn, VSR_SETTING_CEILING)) ||
	       nla_put_u8(msg, VSR_A_WINDOW_FIXED, READ_ONCE(vn->window_fixed));
}

static int status_get(struct sk_buff *request, struct genl_info *info)
{
	return reply(info, put_status, vsr_net(genl_info_net(info)));
}

static int put_counters(struct sk_buff *msg, void *data)
{
	struct nlattr *nest = nla_nest_start(msg, VSR_A_COUNTERS);
	const struct vsr_net *vn = data;
	int counter, cpu;

	if (!nest)
		return -EMSGSIZE;
	for (counter = VSR_C_PAD + 1; counter < __VSR_C_COUNT; counter++) {
		u64 sum = 0;

		for_each_possible_cpu(cpu)
			sum += READ_ONCE(per_cpu_ptr(vn->counters, cpu)->value[counter]);
		if (nla_put_u64_64bit(msg, counter, sum, VSR_C_PAD))
			return -EMSGSIZE;
	}
	nla_nest_end(msg, nest);
	return 0;
}

static int stats_get(struct sk_buff *request, struct genl_info *info)
{
	return reply(info, put_counters, vsr_net(genl_info_net(info)));
}

struct dump {
	struct sk_buff *msg;
	struct netlink_callback *cb;
};

static int put_conn(const struct vsr_flow *flow, u64 inode, void *data)
{
	struct dump *dump = data;
	struct sk_buff *msg = dump->msg;
	void *header = start_dump_entry(msg, dump->cb, VSR_CMD_CONN_GET);

	if (!header || vsr_flow_put(msg, flow) ||
	    nla_put_u64_64bit(msg, VSR_A_INODE, inode, VSR_A_PAD) ||
	    nla_put_u8(msg, VSR_A_PEER, flow->session ? VSR_PEER_VERIFIED : VSR_PEER_LEGACY) ||
	    nla_put_u32(msg, VSR_A_WINDOW, flow->cap.window) ||
	    nla_put_u64_64bit(msg, VSR_A_RATE, flow->cap.rate, VSR_A_PAD) ||
	    nla_put_u8(msg, VSR_A_AUDIT, flow->auditing) ||
	    (flow->accepted && nla_put_flag(msg, VSR_A_ACCEPTED)) ||
	    (flow->fallback && nla_put_u8(msg, VSR_A_FALLBACK, flow->fallback))) {
		genlmsg_cancel(msg, header);
		return -EMSGSIZE;
	}
	genlmsg_end(msg, header);
	return 0;
}

static int conn_dump(struct sk_buff *msg, struct netlink_callback *cb)
{
	struct dump dump = { msg, cb };

	BUILD_BUG_ON(sizeof(struct vsr_cursor) > sizeof(cb->ctx));
	visit_flows(vsr_net(sock_net(cb->skb->sk)), (struct vsr_cursor *)cb->ctx, put_conn, &dump);
	return msg->len;
}

static int put_matched(struct sk_buff *msg, void *matched)
{
	return nla_put_u32(msg, VSR_A_MATCHED, *(int *)matched);
}

static int conn_set(struct sk_buff *request, struct genl_info *info)
{
	u64 id = info->attrs[VSR_A_ID] ? nla_get_u64(info->attrs[VSR_A_ID]) : 0;
	struct vsr_net *vn = vsr_net(genl_info_net(info));
	struct vsr_selector selector;
	int ret = vsr_selector_parse(&selector, info);

	if (ret)
		return ret;
	if (!info->attrs[VSR_A_MODE])
		return refuse(info, -EINVAL, "the mode is missing");
	if (!id && vsr_selector_is_empty(&selector))
		return refuse(info, -EINVAL, "give an id, an address or a port");

	mutex_lock(&vn->lock);
	ret = vsr_pin(vn, &selector, id, nla_get_u8(info->attrs[VSR_A_MODE]));
	mutex_unlock(&vn->lock);
	if (!ret)
		return refuse(info, -ENOENT, "no connection matches");
	return ret < 0 ? ret : reply(info, put_matched, &ret);
}

static int put_rule(struct sk_buff *msg, struct netlink_callback *cb, const struct vsr_rule *rule)
{
	void *header = start_dump_entry(msg, cb, VSR_CMD_RULE_GET);
	const struct vsr_overrides *overrides = &rule->overrides;

	if (!header || vsr_selector_put(msg, &rule->selector) ||
	    (overrides->has_mode && nla_put_u8(msg, VSR_A_MODE, overrides->mode)) ||
	    (overrides->has_window && nla_put_u32(msg, VSR_A_WINDOW, overrides->window)) ||
	    (overrides->has_audit && nla_put_u8(msg, VSR_A_AUDIT, overrides->audit))) {
		genlmsg_cancel(msg, header);
		return -EMSGSIZE;
	}
	genl_dump_check_consistent(cb, header);
	genlmsg_end(msg, header);
	return 0;
}

static int rule_dump(struct sk_buff *msg, struct netlink_callback *cb)
{
	const struct vsr_rules *rules;
	long *next = &cb->args[0];

	rcu_read_lock();
	rules = rcu_dereference(vsr_net(sock_net(cb->skb->sk))->rules);
	if (rules) {
		cb->seq = rules->generation;
		while (*next < rules->count && !put_rule(msg, cb, &rules->rule[*next]))
			++*next;
	}
	rcu_read_unlock();
	return msg->len;
}

static int parse_rule_selector(struct vsr_selector *selector, struct genl_info *info)
{
	int err = vsr_selector_parse(selector, info);

	if (!err && vsr_selector_is_empty(selector))
		return refuse(info, -EINVAL, "a rule needs an address, a port or a mark");
	return err;
}

static int rule_add(struct sk_buff *request, struct genl_info *info)
{
	const struct nlattr *window = info->attrs[VSR_A_WINDOW];
	const struct nlattr *audit = info->attrs[VSR_A_AUDIT];
	const struct nlattr *mode = info->attrs[VSR_A_MODE];
	struct vsr_net *vn = vsr_net(genl_info_net(info));
	struct vsr_rule rule;
	int err = parse_rule_selector(&rule.selector, info);

	if (err)
		return err;
	if (!mode && !window && !audit)
		return refuse(info, -EINVAL, "a rule needs a mode, a window or an audit setting");
	rule.overrides = (struct vsr_overrides){
		.has_mode = !!mode,	.mode = mode ? nla_get_u8(mode) : 0,
		.has_window = !!window,	.window = window ? nla_get_u32(window) : 0,
		.has_audit = !!audit,	.audit = audit && nla_get_u8(audit),
	};

	mutex_lock(&vn->lock);
	err = vsr_rules_add(vn, &rule, info->extack);
	mutex_unlock(&vn->lock);
	return err;
}

static int rule_del(struct sk_buff *request, struct genl_info *info)
{
	struct vsr_net *vn = vsr_net(genl_info_net(info));
	struct vsr_selector selector;
	int err = parse_rule_selector(&selector, info);

	if (err)
		return err;
	mutex_lock(&vn->lock);
	err = vsr_rules_delete(vn, &selector, info->extack);
	mutex_unlock(&vn->lock);
	return err;
}

static int rule_flush(struct sk_buff *request, struct genl_info *info)
{
	struct vsr_net *vn = vsr_net(genl_info_net(info));
	int err;

	mutex_lock(&vn->lock);
	err = vsr_rules_flush(vn);
	mutex_unlock(&vn->lock);
	return err;
}

static int put_peer(const struct vsr_convict *convict, void *data)
{
	struct vsr_selector selector = { .remote = convict->prefix };
	struct dump *dump = data;
	struct sk_buff *msg = dump->msg;
	void *header = start_dump_entry(msg, dump->cb, VSR_CMD_PEER_GET);

	if (!header || vsr_selector_put(msg, &selector) ||
	    nla_put_u8(msg, VSR_A_CAUSE, convict->cause) ||
	    nla_put_u32(msg, VSR_A_CONVICTIONS, convict->convictions) ||
	    nla_put_u32(msg, VSR_A_EXPIRES, convict->seconds_left)) {
		genlmsg_cancel(msg, header);
		return -EMSGSIZE;
	}
	genlmsg_end(msg, header);
	return 0;
}

static int peer_dump(struct sk_buff *msg, struct netlink_callback *cb)
{
	struct dump dump = { msg, cb };

	vsr_convicts_walk(vsr_net(sock_net(cb->skb->sk)), &cb->args[0], put_peer, &dump);
	return msg->len;
}

static int peer_del(struct sk_buff *request, struct genl_info *info)
{
	struct vsr_selector selector;
	int ret = vsr_selector_parse(&selector, info);

	if (ret)
		return ret;
	if (!selector.remote.size)
		return refuse(info, -EINVAL, "the address is missing");
	ret = vsr_convicts_forget(vsr_net(genl_info_net(info)), &selector.remote);
	if (!ret)
		return refuse(info, -ENOENT, "no conviction matches");
	return reply(info, put_matched, &ret);
}

static int peer_flush(struct sk_buff *request, struct genl_info *info)
{
	struct vsr_net *vn = vsr_net(genl_info_net(info));

	vsr_convicts_forget(vn, &(struct vsr_prefix){});
	vsr_accounts_flush(vn);
	return 0;
}

#define COMMAND(command, attributes, ...) \
	{ .cmd = VSR_CMD_##command, .policy = (attributes), .maxattr = VSR_A_MAX, __VA_ARGS__ }

static const struct genl_ops vsr_ops[] = {
	COMMAND(STATUS_GET, empty_policy, .doit = status_get),
	COMMAND(STATS_GET, empty_policy, .doit = stats_get),
	COMMAND(CONN_GET, empty_policy, .dumpit = conn_dump),
	COMMAND(RULE_GET, empty_policy, .dumpit = rule_dump),
	COMMAND(CONN_SET, conn_set_policy, .doit = conn_set, .flags = GENL_UNS_ADMIN_PERM),
	COMMAND(RULE_ADD, rule_add_policy, .doit = rule_add, .flags = GENL_UNS_ADMIN_PERM),
	COMMAND(RULE_DEL, rule_del_policy, .doit = rule_del, .flags = GENL_UNS_ADMIN_PERM),
	COMMAND(RULE_FLUSH, empty_policy, .doit = rule_flush, .flags = GENL_UNS_ADMIN_PERM),
	COMMAND(PEER_GET, empty_policy, .dumpit = peer_dump),
	COMMAND(PEER_DEL, peer_del_policy, .doit = peer_del, .flags = GENL_UNS_ADMIN_PERM),
	COMMAND(PEER_FLUSH, empty_policy, .doit = peer_flush, .flags = GENL_UNS_ADMIN_PERM),
};

static const struct genl_multicast_group vsr_groups[] = {
	{ .name = VSR_GENL_EVENTS },
};

static struct genl_family vsr_family __ro_after_init = {
	.name		= VSR_GENL_NAME,
	.version	= VSR_GENL_VERSION,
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
	int err = genl_register_family(&vsr_family);

	if (!err)
		vsr_events_init(&vsr_family);
	return err;
}

void vsr_netlink_exit(void)
{
	genl_unregister_family(&vsr_family);
}

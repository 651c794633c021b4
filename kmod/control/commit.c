// SPDX-License-Identifier: GPL-2.0
/* The netlink commands that read the rules, and those that replace the config. */
#include <linux/slab.h>

#include "control.h"

#define RULE_SELECTOR_POLICY					\
	[VSR_A_SPORTS]	= { .type = NLA_BINARY },		\
	[VSR_A_DPORTS]	= { .type = NLA_BINARY },		\
	[VSR_A_MARK]	= { .type = NLA_U32 },			\
	[VSR_A_MARK_MASK] = NLA_POLICY_MIN(NLA_U32, 1),		\
	VSR_SELECTOR_POLICY

static struct netlink_range_validation window_range = { .max = VSR_WINDOW_MAX };
static struct netlink_range_validation flows_range = { .max = VSR_GATEWAY_FLOWS_MAX };

const struct nla_policy vsr_rule_del_policy[VSR_A_MAX + 1] = { RULE_SELECTOR_POLICY };

const struct nla_policy vsr_rule_policy[VSR_A_MAX + 1] = {
	RULE_SELECTOR_POLICY,
	[VSR_A_MODE]	= NLA_POLICY_MAX(NLA_U8, VSR_MODE_REQUIRE),
	[VSR_A_WINDOW]	= NLA_POLICY_FULL_RANGE(NLA_U32, &window_range),
	[VSR_A_AUDIT]	= NLA_POLICY_MAX(NLA_U8, 1),
	[VSR_A_OFFER]	= NLA_POLICY_MAX(NLA_U8, 1),
};

static const struct nla_policy gateway_policy[VSR_A_MAX + 1] = {
	[VSR_A_SRC]	= { .type = NLA_BINARY, .len = sizeof(struct in6_addr) },
	[VSR_A_SRC_LEN]	= NLA_POLICY_MAX(NLA_U8, 128),
};

/* The contents of DEFAULT_SETTINGS: a flag for each entry of vsr_setting_kinds[]. */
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

const struct nla_policy vsr_commit_policy[VSR_A_MAX + 1] = {
	[VSR_A_MODE]		= NLA_POLICY_MAX(NLA_U8, VSR_MODE_REQUIRE),
	[VSR_A_MODE_MAX]	= NLA_POLICY_MAX(NLA_U8, VSR_MODE_REQUIRE),
	[VSR_A_ON_CHEAT]	= NLA_POLICY_MAX(NLA_U8, VSR_ON_CHEAT_CAP),
	[VSR_A_WINDOW]		= NLA_POLICY_FULL_RANGE(NLA_U32, &window_range),
	[VSR_A_WINDOW_FIXED]	= NLA_POLICY_MAX(NLA_U8, 0),
	[VSR_A_CEILING]		= NLA_POLICY_FULL_RANGE(NLA_U32, &window_range),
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
	[VSR_A_WAITING]		= NLA_POLICY_MAX(NLA_U8, 1),
};

static int parse_rule_selector(struct vsr_selector *selector, struct nlattr **attrs,
			       struct genl_info *info)
{
	int err = vsr_selector_parse(selector, attrs, info);

	if (err || !vsr_selector_is_empty(selector))
		return err;
	return vsr_refuse(info, -EINVAL, "a rule needs an address, a port or a mark");
}

static int parse_rule(struct vsr_rule *rule, struct nlattr **attrs, struct genl_info *info)
{
	const struct nlattr *mode = attrs[VSR_A_MODE], *window = attrs[VSR_A_WINDOW];
	const struct nlattr *audit = attrs[VSR_A_AUDIT], *offer = attrs[VSR_A_OFFER];
	int err = parse_rule_selector(&rule->selector, attrs, info);

	rule->overrides = (struct vsr_overrides){
		.has_mode = !!mode,	.mode = mode ? nla_get_u8(mode) : 0,
		.has_window = !!window,	.window = window ? nla_get_u32(window) : 0,
		.has_audit = !!audit,	.audit = audit && nla_get_u8(audit),
		.has_offer = !!offer,	.offer = offer && nla_get_u8(offer),
	};
	if (err || !vsr_overrides_are_empty(&rule->overrides))
		return err;
	return vsr_refuse(info, -EINVAL,
			  "a rule needs a mode, a window, or an audit or offer setting");
}

static int parse_gateway(struct vsr_rule *rule, struct nlattr **attrs, struct genl_info *info)
{
	if (attrs[VSR_A_SRC])
		return vsr_selector_parse(&rule->selector, attrs, info);
	return vsr_refuse(info, -EINVAL, "the gateway's prefix is missing");
}

/* Serves both RULE_GET and GATEWAY_GET: a gateway prefix is stored as a rule with only a src. */
int vsr_rule_dump(struct sk_buff *msg, struct netlink_callback *cb)
{
	const struct genlmsghdr *request = nlmsg_data(cb->nlh);
	struct vsr_dump dump = { msg, cb };
	const struct vsr_config *config;
	const struct vsr_rules *list;
	long *next = &cb->args[0];

	rcu_read_lock();
	config = rcu_dereference(vsr_dump_net(cb)->config);
	list = request->cmd == VSR_CMD_RULE_GET ? config->rules : config->gateways;
	cb->seq = config->generation;
	for (; list && *next < list->count; ++*next) {
		void *header = vsr_dump_start(&dump);

		if (vsr_dump_end(&dump, header, !header || vsr_rule_put(msg, &list->rule[*next])))
			break;
	}
	rcu_read_unlock();
	return msg->len;
}

struct lookup {
	struct vsr_net *vn;
	struct vsr_query query;
};

static int put_match(struct sk_buff *msg, void *data)
{
	const struct lookup *lookup = data;
	const struct vsr_rules *rules;
	const struct vsr_rule *rule;
	struct vsr_view view;
	int err = -ENOENT;
	bool own;

	rcu_read_lock();
	view = vsr_view(lookup->vn);
	rule = vsr_view_match(&view, &lookup->query);
	own = vsr_rules_match(view.own->rules, &lookup->query);
	rules = own ? view.own->rules : view.host->rules;
	if (rule)
		err = vsr_rule_put(msg, rule) || (!own && nla_put_flag(msg, VSR_A_FROM_HOST)) ||
		      nla_put_u32(msg, VSR_A_POSITION, rule - rules->rule + 1);
	rcu_read_unlock();
	return err;
}

int vsr_rule_match(struct sk_buff *request, struct genl_info *info)
{
	struct vsr_selector selector;
	struct vsr_tuple tuple;
	int err = parse_rule_selector(&selector, info->attrs, info);

	if (err)
		return err;
	vsr_selector_tuple(&selector, &tuple);
	err = vsr_reply(info, put_match,
			&(struct lookup){ vsr_request_net(info), { &tuple, selector.mark } });
	return err == -ENOENT ? vsr_refuse(info, err, "no rule matches") : err;
}

static unsigned int count_of(const struct vsr_rules *rules)
{
	return rules ? rules->count : 0;
}

/* Gives the new config a list of @count zeroed rules. */
static int alloc_rules(struct vsr_change *change, unsigned int count, struct genl_info *info)
{
	if (count > VSR_RULES_LIMIT)
		return vsr_refuse(info, -ENOSPC,
				  "at most " __stringify(VSR_RULES_LIMIT) " rules fit");
	/* Rules that the prefix index cannot separate are tried one by one, with BHs off. */
	if (count > VSR_RULES_MAX && vsr_net_is_unprivileged(change->vn))
		return vsr_refuse(info, -ENOSPC, "at most " __stringify(VSR_RULES_MAX)
				  " rules fit in an unprivileged namespace");
	change->config->rules = count ? vsr_rules_alloc(count) : NULL;
	return count && !change->config->rules ? -ENOMEM : 0;
}

static int index_rules(struct vsr_change *change, struct genl_info *info)
{
	if (change->config->rules && vsr_rules_index(change->config->rules, change->old->rules))
		return vsr_refuse(info, -EEXIST,
				  "a rule with this selector exists; delete it first");
	return 0;
}

/* Copies the old rules into the new list, except the one at index @skipped. */
static void copy_rules(struct vsr_change *change, unsigned int skipped)
{
	const struct vsr_rules *old = change->old->rules;
	unsigned int i;

	for (i = 0; i < count_of(old); i++)
		if (i != skipped)
			memcpy(&change->config->rules->rule[i - (i > skipped)], &old->rule[i],
			       sizeof(*old->rule));
}

static int add_rule(struct vsr_change *change, struct genl_info *info)
{
	unsigned int count = count_of(change->old->rules);
	int err = alloc_rules(change, count + 1, info);

	if (err)
		return err;
	copy_rules(change, count);
	return parse_rule(&change->config->rules->rule[count], info->attrs, info) ?:
	       index_rules(change, info);
}

static int delete_rule(struct vsr_change *change, struct genl_info *info)
{
	const struct vsr_rules *old = change->old->rules;
	unsigned int i, count = count_of(old);
	struct vsr_selector selector;
	int err = parse_rule_selector(&selector, info->attrs, info);

	if (err)
		return err;
	for (i = 0; i < count; i++)
		if (!memcmp(&old->rule[i].selector, &selector, sizeof(selector)))
			break;
	if (i == count)
		return vsr_refuse(info, -ENOENT, "no rule has this selector");
	err = alloc_rules(change, count - 1, info);
	if (err)
		return err;
	copy_rules(change, i);
	return index_rules(change, info);
}

static unsigned int count_nests(const struct genl_info *info, enum vsr_attr type)
{
	unsigned int count = 0;
	struct nlattr *nla;
	int left;

	nlmsg_for_each_attr(nla, info->nlhdr, GENL_HDRLEN, left)
		count += nla_type(nla) == type;
	return count;
}

/* Parses each of the request's nests of this @type into @list, which has room for all. */
static int parse_nests(struct vsr_rules *list, struct genl_info *info, enum vsr_attr type,
		       const struct nla_policy *policy,
		       int (*parse)(struct vsr_rule *rule, struct nlattr **attrs,
				    struct genl_info *info))
{
	struct nlattr *attrs[VSR_A_MAX + 1], *nla;
	unsigned int count = 0;
	int left, err;

	nlmsg_for_each_attr(nla, info->nlhdr, GENL_HDRLEN, left) {
		if (nla_type(nla) != type)
			continue;
		err = nla_parse_nested(attrs, VSR_A_MAX, nla, policy, info->extack) ?:
		      parse(&list->rule[count++], attrs, info);
		if (err)
			return err;
		cond_resched();
	}
	return 0;
}

static int replace_rules(struct vsr_change *change, struct genl_info *info)
{
	if (!info->attrs[VSR_A_NEW_RULES])
		return 0;
	return alloc_rules(change, count_nests(info, VSR_A_RULE), info) ?:
	       parse_nests(change->config->rules, info, VSR_A_RULE, vsr_rule_policy, parse_rule) ?:
	       index_rules(change, info);
}

static int replace_gateways(struct vsr_change *change, struct genl_info *info)
{
	unsigned int count = count_nests(info, VSR_A_GATEWAY);
	struct vsr_rules *list;
	int err;

	if (!info->attrs[VSR_A_NEW_GATEWAYS])
		return 0;
	if (count > VSR_GATEWAYS_MAX)
		return vsr_refuse(info, -ENOSPC,
				  "at most " __stringify(VSR_GATEWAYS_MAX) " gateway prefixes fit");
	list = count ? vsr_rules_alloc(count) : NULL;
	change->config->gateways = list;
	if (!list)
		return count ? -ENOMEM : 0;
	err = parse_nests(list, info, VSR_A_GATEWAY, gateway_policy, parse_gateway);
	if (!err && vsr_rules_index(list, change->old->gateways))
		return vsr_refuse(info, -EEXIST, "this prefix is named already");
	return err;
}

static bool asks_for_default(const struct genl_info *info, enum vsr_attr attr)
{
	const struct nlattr *names = info->attrs[VSR_A_DEFAULT_SETTINGS];
	const struct nlattr *bitmap = info->attrs[VSR_A_DEFAULTS];

	return (names && nla_find_nested(names, attr)) ||
	       (bitmap && nla_get_u64(bitmap) & vsr_attr_bit(attr));
}

/* A setting that is both given and unset takes the value, but counts as inherited. */
static int write_settings(struct vsr_change *change, struct genl_info *info)
{
	u64 defaults = info->attrs[VSR_A_DEFAULTS] ? nla_get_u64(info->attrs[VSR_A_DEFAULTS]) : 0;
	struct vsr_config *config = change->config;
	enum vsr_setting which;

	if ((info->attrs[VSR_A_HOST_WIDE] || asks_for_default(info, VSR_A_HOST_WIDE)) &&
	    change->vn != vsr_host)
		return vsr_refuse(info, -EINVAL, "only the initial namespace has host_wide");
	if (info->attrs[VSR_A_WINDOW] && info->attrs[VSR_A_WINDOW_FIXED])
		return vsr_refuse(info, -EINVAL, "a window is either given or automatic");

	for (which = 0; which < __VSR_SETTING_COUNT; which++) {
		const struct vsr_setting_kind *kind = &vsr_setting_kinds[which];
		const struct nlattr *nla = info->attrs[kind->attr];
		bool unset = asks_for_default(info, kind->attr);

		if (nla)
			vsr_config_write(config, which,
					 kind->max > U8_MAX ? nla_get_u32(nla) : nla_get_u8(nla));
		else if (which == VSR_SETTING_WINDOW && info->attrs[VSR_A_WINDOW_FIXED])
			vsr_config_write_auto_window(config);
		else if (unset)
			vsr_config_unset(config, change->vn, which);
		if (unset)
			config->own &= ~BIT(which);
		defaults &= ~vsr_attr_bit(kind->attr);
	}
	return defaults ? vsr_refuse(info, -EINVAL, "only a setting has a default") : 0;
}

static int commit(struct vsr_change *change, struct genl_info *info)
{
	const struct nlattr *generation = info->attrs[VSR_A_GENERATION];
	const struct nlattr *waiting = info->attrs[VSR_A_WAITING];

	if (generation && nla_get_u32(generation) != change->old->generation)
		return vsr_refuse(info, -EAGAIN, "the settings or rules have changed meanwhile");
	if (info->attrs[VSR_A_RULE] && !info->attrs[VSR_A_NEW_RULES])
		return vsr_refuse(info, -EINVAL, "rules come only as a whole new list");
	if (info->attrs[VSR_A_GATEWAY] && !info->attrs[VSR_A_NEW_GATEWAYS])
		return vsr_refuse(info, -EINVAL, "gateway prefixes come only as a whole new list");
	if (waiting && change->vn != vsr_host)
		return vsr_refuse(info, -EINVAL, "only the initial namespace waits for its rules");
	if (waiting)
		change->config->waiting = nla_get_u8(waiting);
	return write_settings(change, info) ?: replace_rules(change, info) ?:
	       replace_gateways(change, info);
}

/* Serves RULE_ADD, RULE_DEL, RULE_FLUSH and COMMIT. */
int vsr_config_edit(struct sk_buff *request, struct genl_info *info)
{
	struct vsr_change change;
	int err = vsr_change_begin(&change, vsr_request_net(info));

	if (err)
		return err;
	switch (info->genlhdr->cmd) {
	case VSR_CMD_RULE_ADD:
		return vsr_change_end(&change, add_rule(&change, info));
	case VSR_CMD_RULE_DEL:
		return vsr_change_end(&change, delete_rule(&change, info));
	case VSR_CMD_RULE_FLUSH:
		return vsr_change_end(&change, alloc_rules(&change, 0, info));
	default:
		return vsr_change_end(&change, commit(&change, info));
	}
}

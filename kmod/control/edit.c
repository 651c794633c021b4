// SPDX-License-Identifier: GPL-2.0
/* Reads the rules, and turns requests into changes of the config. */
#include <linux/slab.h>

#include "attributes.h"
#include "change.h"
#include "edit.h"
#include "settings.h"

static int dump_list(struct sk_buff *msg, struct netlink_callback *cb, enum vsr_cmd cmd)
{
	struct vsr_dump dump = { msg, cb };
	const struct vsr_config *config;
	const struct vsr_rules *list;
	long *next = &cb->args[0];

	rcu_read_lock();
	config = rcu_dereference(vsr_dump_net(cb)->config);
	list = cmd == VSR_CMD_RULE_GET ? config->rules : config->gateways;
	cb->seq = config->generation;
	for (; list && *next < list->count; ++*next) {
		void *header = vsr_dump_start(&dump, cmd);

		if (vsr_dump_end(&dump, header, header && !vsr_rule_put(msg, &list->rule[*next])))
			break;
	}
	rcu_read_unlock();
	return msg->len;
}

int vsr_rule_dump(struct sk_buff *msg, struct netlink_callback *cb)
{
	return dump_list(msg, cb, VSR_CMD_RULE_GET);
}

int vsr_gateway_dump(struct sk_buff *msg, struct netlink_callback *cb)
{
	return dump_list(msg, cb, VSR_CMD_GATEWAY_GET);
}

struct question {
	struct vsr_net *vn;
	struct vsr_query query;
};

static int put_match(struct sk_buff *msg, void *data)
{
	const struct question *question = data;
	const struct vsr_rules *rules;
	const struct vsr_rule *rule;
	struct vsr_view view;
	int err = -ENOENT;
	bool own;

	rcu_read_lock();
	view = vsr_view(question->vn);
	rule = vsr_view_match(&view, &question->query);
	own = vsr_rules_match(view.own->rules, &question->query);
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
	int err = vsr_rule_parse_selector(&selector, info->attrs, info->extack);

	if (err)
		return err;
	vsr_selector_tuple(&selector, &tuple);
	err = vsr_reply(info, put_match,
			&(struct question){ vsr_request_net(info), { &tuple, selector.mark } });
	return err == -ENOENT ? vsr_refuse(info, err, "no rule matches") : err;
}

static unsigned int count_of(const struct vsr_rules *rules)
{
	return rules ? rules->count : 0;
}

/* Gives the new config @count empty rules. */
static int make_room(struct vsr_change *change, unsigned int count, struct genl_info *info)
{
	if (count > VSR_RULES_LIMIT)
		return vsr_refuse(info, -ENOSPC,
				  "at most " __stringify(VSR_RULES_LIMIT) " rules fit");
	/* Rules of many shapes are slow to match, and that is done with bottom halves off. */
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

/* Fills the new rules with the old, but for the one at @skipped. */
static void copy_rules(struct vsr_change *change, unsigned int skipped)
{
	const struct vsr_rules *old = change->old->rules;
	unsigned int i;

	for (i = 0; i < count_of(old); i++)
		if (i != skipped)
			memcpy(&change->config->rules->rule[i - (i > skipped)], &old->rule[i],
			       sizeof(*old->rule));
}

static int add(struct vsr_change *change, struct genl_info *info)
{
	unsigned int count = count_of(change->old->rules);
	int err = make_room(change, count + 1, info);

	if (err)
		return err;
	change->appends = true;
	copy_rules(change, count);
	return vsr_rule_parse(&change->config->rules->rule[count], info->attrs, info->extack) ?:
	       index_rules(change, info);
}

static int delete(struct vsr_change *change, struct genl_info *info)
{
	const struct vsr_rules *old = change->old->rules;
	unsigned int i, count = count_of(old);
	struct vsr_selector selector;
	int err = vsr_rule_parse_selector(&selector, info->attrs, info->extack);

	if (err)
		return err;
	for (i = 0; i < count; i++)
		if (!memcmp(&old->rule[i].selector, &selector, sizeof(selector)))
			break;
	if (i == count)
		return vsr_refuse(info, -ENOENT, "no rule has this selector");
	err = make_room(change, count - 1, info);
	if (err)
		return err;
	copy_rules(change, i);
	return index_rules(change, info);
}

static int flush(struct vsr_change *change, struct genl_info *info)
{
	return make_room(change, 0, info);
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

/* Fills a @list that has room for all the nests of this @type. */
static int parse_nests(struct vsr_rules *list, struct genl_info *info, enum vsr_attr type,
		       const struct nla_policy *policy,
		       int (*parse)(struct vsr_rule *rule, struct nlattr **attrs,
				    struct netlink_ext_ack *extack))
{
	struct nlattr *attrs[VSR_A_MAX + 1], *nla;
	unsigned int count = 0;
	int left, err;

	nlmsg_for_each_attr(nla, info->nlhdr, GENL_HDRLEN, left) {
		if (nla_type(nla) != type)
			continue;
		err = nla_parse_nested(attrs, VSR_A_MAX, nla, policy, info->extack) ?:
		      parse(&list->rule[count++], attrs, info->extack);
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
	return make_room(change, count_nests(info, VSR_A_RULE), info) ?:
	       parse_nests(change->config->rules, info, VSR_A_RULE, vsr_rule_policy,
			   vsr_rule_parse) ?:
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
	err = parse_nests(list, info, VSR_A_GATEWAY, vsr_gateway_policy, vsr_gateway_parse);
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

	if (generation && nla_get_u32(generation) != change->old->generation)
		return vsr_refuse(info, -EAGAIN, "the settings or rules have changed meanwhile");
	if (info->attrs[VSR_A_RULE] && !info->attrs[VSR_A_NEW_RULES])
		return vsr_refuse(info, -EINVAL, "rules come only as a whole new list");
	if (info->attrs[VSR_A_GATEWAY] && !info->attrs[VSR_A_NEW_GATEWAYS])
		return vsr_refuse(info, -EINVAL, "gateway prefixes come only as a whole new list");
	return write_settings(change, info) ?: replace_rules(change, info) ?:
	       replace_gateways(change, info);
}

static int change_by(int (*edit)(struct vsr_change *change, struct genl_info *info),
		     struct genl_info *info)
{
	struct vsr_change change;
	int err = vsr_change_begin(&change, vsr_request_net(info));

	return err ?: vsr_change_end(&change, edit(&change, info));
}

int vsr_rule_add(struct sk_buff *request, struct genl_info *info)
{
	return change_by(add, info);
}

int vsr_rule_del(struct sk_buff *request, struct genl_info *info)
{
	return change_by(delete, info);
}

int vsr_rule_flush(struct sk_buff *request, struct genl_info *info)
{
	return change_by(flush, info);
}

int vsr_commit(struct sk_buff *request, struct genl_info *info)
{
	return change_by(commit, info);
}

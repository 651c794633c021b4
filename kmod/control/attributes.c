// SPDX-License-Identifier: GPL-2.0
/* Reads and writes selectors and rules as netlink attributes. */
#include "attributes.h"
#include "core/events.h"

struct netlink_range_validation vsr_window_range = { .max = VSR_WINDOW_MAX };

const struct nla_policy vsr_rule_policy[VSR_A_MAX + 1] = {
	VSR_RULE_SELECTOR_POLICY,
	[VSR_A_MODE]	= NLA_POLICY_MAX(NLA_U8, VSR_MODE_REQUIRE),
	[VSR_A_WINDOW]	= NLA_POLICY_FULL_RANGE(NLA_U32, &vsr_window_range),
	[VSR_A_AUDIT]	= NLA_POLICY_MAX(NLA_U8, 1),
	[VSR_A_OFFER]	= NLA_POLICY_MAX(NLA_U8, 1),
};

const struct nla_policy vsr_gateway_policy[VSR_A_MAX + 1] = {
	[VSR_A_SRC]	= { .type = NLA_BINARY, .len = sizeof(struct in6_addr) },
	[VSR_A_SRC_LEN]	= NLA_POLICY_MAX(NLA_U8, 128),
};

static int parse_prefix(struct vsr_prefix *prefix, const struct nlattr *address,
			const struct nlattr *len, struct netlink_ext_ack *extack)
{
	struct in6_addr network;

	if (!address && len) {
		NL_SET_ERR_MSG_ATTR(extack, len, "a prefix length needs its address");
		return -EINVAL;
	}
	if (!address)
		return 0;

	if (nla_len(address) == VSR_IPV4_SIZE) {
		ipv6_addr_set_v4mapped(nla_get_in_addr(address), &prefix->address);
	} else if (nla_len(address) == VSR_IPV6_SIZE) {
		prefix->address = nla_get_in6_addr(address);
	} else {
		NL_SET_ERR_MSG_ATTR(extack, address, "an address has 4 or 16 bytes");
		return -EINVAL;
	}
	prefix->size = nla_len(address);
	if (prefix->size == VSR_IPV6_SIZE && ipv6_addr_v4mapped(&prefix->address)) {
		NL_SET_ERR_MSG_ATTR(extack, address, "give an IPv4-mapped address as IPv4");
		return -EINVAL;
	}

	prefix->len = len ? nla_get_u8(len) : prefix->size * BITS_PER_BYTE;
	if (prefix->len > prefix->size * BITS_PER_BYTE) {
		NL_SET_ERR_MSG_ATTR(extack, len, "the prefix is longer than its address");
		return -EINVAL;
	}
	ipv6_addr_prefix(&network, &prefix->address, vsr_prefix_mapped_len(prefix));
	if (!ipv6_addr_equal(&network, &prefix->address)) {
		NL_SET_ERR_MSG_ATTR(extack, address, "the prefix has host bits set");
		return -EINVAL;
	}
	return 0;
}

static int parse_ports(struct vsr_ports *ports, const struct nlattr *one, const struct nlattr *list,
		       struct netlink_ext_ack *extack)
{
	unsigned int i, lowest = 1;

	if (one && list) {
		NL_SET_ERR_MSG_ATTR(extack, list, "give one port or a list, not both");
		return -EINVAL;
	}
	if (one) {
		ports->count = 1;
		ports->range[0] = (struct vsr_port_range){ nla_get_u16(one), nla_get_u16(one) };
	}
	if (!list)
		return 0;

	ports->count = nla_memcpy(ports->range, list, sizeof(ports->range)) / sizeof(*ports->range);
	for (i = 0; i < ports->count; i++) {
		if (ports->range[i].first < lowest || ports->range[i].last < ports->range[i].first)
			break;
		lowest = ports->range[i].last + 2;
	}
	if (i && i * sizeof(*ports->range) == nla_len(list))
		return 0;
	NL_SET_ERR_MSG_ATTR(extack, list, "port ranges must be whole, and ascend with gaps");
	return -EINVAL;
}

static int parse_mark(struct vsr_selector *selector, const struct nlattr *mark,
		      const struct nlattr *mask, struct netlink_ext_ack *extack)
{
	if (!mark && mask) {
		NL_SET_ERR_MSG_ATTR(extack, mask, "a mask needs its mark");
		return -EINVAL;
	}
	if (!mark)
		return 0;
	selector->mark = nla_get_u32(mark);
	selector->mark_mask = mask ? nla_get_u32(mask) : U32_MAX;
	if (!(selector->mark & ~selector->mark_mask))
		return 0;
	NL_SET_ERR_MSG_ATTR(extack, mark, "the mark has bits outside its mask");
	return -EINVAL;
}

int vsr_selector_parse(struct vsr_selector *selector, struct nlattr **attrs,
		       struct netlink_ext_ack *extack)
{
	int err;

	memset(selector, 0, sizeof(*selector));
	err = parse_prefix(&selector->local, attrs[VSR_A_SRC], attrs[VSR_A_SRC_LEN], extack) ?:
	      parse_prefix(&selector->remote, attrs[VSR_A_DST], attrs[VSR_A_DST_LEN], extack);
	if (err)
		return err;
	if (attrs[VSR_A_SRC] && attrs[VSR_A_DST] && selector->local.size != selector->remote.size) {
		NL_SET_ERR_MSG(extack, "src and dst are of different address families");
		return -EINVAL;
	}
	return parse_ports(&selector->local_ports, attrs[VSR_A_SPORT], attrs[VSR_A_SPORTS],
			   extack) ?:
	       parse_ports(&selector->remote_ports, attrs[VSR_A_DPORT], attrs[VSR_A_DPORTS],
			   extack) ?:
	       parse_mark(selector, attrs[VSR_A_MARK], attrs[VSR_A_MARK_MASK], extack);
}

int vsr_rule_parse_selector(struct vsr_selector *selector, struct nlattr **attrs,
			    struct netlink_ext_ack *extack)
{
	int err = vsr_selector_parse(selector, attrs, extack);

	if (err || !vsr_selector_is_empty(selector))
		return err;
	NL_SET_ERR_MSG(extack, "a rule needs an address, a port or a mark");
	return -EINVAL;
}

int vsr_rule_parse(struct vsr_rule *rule, struct nlattr **attrs, struct netlink_ext_ack *extack)
{
	const struct nlattr *mode = attrs[VSR_A_MODE], *window = attrs[VSR_A_WINDOW];
	const struct nlattr *audit = attrs[VSR_A_AUDIT], *offer = attrs[VSR_A_OFFER];
	int err = vsr_rule_parse_selector(&rule->selector, attrs, extack);

	rule->overrides = (struct vsr_overrides){
		.has_mode = !!mode,	.mode = mode ? nla_get_u8(mode) : 0,
		.has_window = !!window,	.window = window ? nla_get_u32(window) : 0,
		.has_audit = !!audit,	.audit = audit && nla_get_u8(audit),
		.has_offer = !!offer,	.offer = offer && nla_get_u8(offer),
	};
	if (err || !vsr_overrides_are_empty(&rule->overrides))
		return err;
	NL_SET_ERR_MSG(extack, "a rule needs a mode, a window, or an audit or offer setting");
	return -EINVAL;
}

int vsr_gateway_parse(struct vsr_rule *rule, struct nlattr **attrs, struct netlink_ext_ack *extack)
{
	if (attrs[VSR_A_SRC])
		return vsr_selector_parse(&rule->selector, attrs, extack);
	NL_SET_ERR_MSG(extack, "the gateway's prefix is missing");
	return -EINVAL;
}

int vsr_prefix_put(struct sk_buff *msg, int type, int len_type, const struct vsr_prefix *prefix)
{
	if (!prefix->size)
		return 0;
	return vsr_address_put(msg, type, &prefix->address) ?:
	       nla_put_u8(msg, len_type, prefix->len);
}

static int put_ports(struct sk_buff *msg, int type, int list_type, const struct vsr_ports *ports)
{
	if (!ports->count)
		return 0;
	if (vsr_ports_only(ports))
		return nla_put_u16(msg, type, vsr_ports_only(ports));
	return nla_put(msg, list_type, ports->count * sizeof(*ports->range), ports->range);
}

static int put_selector(struct sk_buff *msg, const struct vsr_selector *selector)
{
	u32 mask = selector->mark_mask;

	return vsr_prefix_put(msg, VSR_A_SRC, VSR_A_SRC_LEN, &selector->local) ||
	       vsr_prefix_put(msg, VSR_A_DST, VSR_A_DST_LEN, &selector->remote) ||
	       put_ports(msg, VSR_A_SPORT, VSR_A_SPORTS, &selector->local_ports) ||
	       put_ports(msg, VSR_A_DPORT, VSR_A_DPORTS, &selector->remote_ports) ||
	       (mask && nla_put_u32(msg, VSR_A_MARK, selector->mark)) ||
	       (mask && mask != U32_MAX && nla_put_u32(msg, VSR_A_MARK_MASK, mask));
}

int vsr_rule_put(struct sk_buff *msg, const struct vsr_rule *rule)
{
	const struct vsr_overrides *overrides = &rule->overrides;

	if (put_selector(msg, &rule->selector) ||
	    (overrides->has_mode && nla_put_u8(msg, VSR_A_MODE, overrides->mode)) ||
	    (overrides->has_window && nla_put_u32(msg, VSR_A_WINDOW, overrides->window)) ||
	    (overrides->has_audit && nla_put_u8(msg, VSR_A_AUDIT, overrides->audit)) ||
	    (overrides->has_offer && nla_put_u8(msg, VSR_A_OFFER, overrides->offer)) ||
	    nla_put_u64_64bit(msg, VSR_A_HITS, atomic_long_read(&rule->hits), VSR_A_PAD))
		return -EMSGSIZE;
	return 0;
}

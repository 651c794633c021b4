// SPDX-License-Identifier: GPL-2.0
/* Reads and writes selectors as netlink attributes. */
#include "attributes.h"
#include "state/events.h"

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

int vsr_selector_parse(struct vsr_selector *selector, struct genl_info *info)
{
	struct nlattr **attrs = info->attrs;
	int err;

	memset(selector, 0, sizeof(*selector));
	err = parse_prefix(&selector->local, attrs[VSR_A_SRC], attrs[VSR_A_SRC_LEN], info->extack);
	if (!err)
		err = parse_prefix(&selector->remote, attrs[VSR_A_DST], attrs[VSR_A_DST_LEN],
				   info->extack);
	if (err)
		return err;
	if (attrs[VSR_A_SRC] && attrs[VSR_A_DST] && selector->local.size != selector->remote.size) {
		NL_SET_ERR_MSG(info->extack, "src and dst are of different address families");
		return -EINVAL;
	}

	if (attrs[VSR_A_SPORT])
		selector->local_port = nla_get_u16(attrs[VSR_A_SPORT]);
	if (attrs[VSR_A_DPORT])
		selector->remote_port = nla_get_u16(attrs[VSR_A_DPORT]);
	if (attrs[VSR_A_MARK]) {
		selector->mark = nla_get_u32(attrs[VSR_A_MARK]);
		selector->has_mark = true;
	}
	return 0;
}

static int put_prefix(struct sk_buff *msg, int type, int len_type, const struct vsr_prefix *prefix)
{
	if (!prefix->size)
		return 0;
	return vsr_address_put(msg, type, &prefix->address) ?:
	       nla_put_u8(msg, len_type, prefix->len);
}

int vsr_selector_put(struct sk_buff *msg, const struct vsr_selector *selector)
{
	if (put_prefix(msg, VSR_A_SRC, VSR_A_SRC_LEN, &selector->local) ||
	    put_prefix(msg, VSR_A_DST, VSR_A_DST_LEN, &selector->remote) ||
	    (selector->local_port && nla_put_u16(msg, VSR_A_SPORT, selector->local_port)) ||
	    (selector->remote_port && nla_put_u16(msg, VSR_A_DPORT, selector->remote_port)) ||
	    (selector->has_mark && nla_put_u32(msg, VSR_A_MARK, selector->mark)))
		return -EMSGSIZE;
	return 0;
}

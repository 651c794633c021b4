// SPDX-License-Identifier: GPL-2.0
#include "../../uapi/tcp_vsr.h"
#include "selector.h"

#define IPV4_SIZE sizeof(struct in_addr)
#define IPV6_SIZE sizeof(struct in6_addr)

/* The prefix length in terms of the mapped address. */
static unsigned int mapped_len(const struct vsr_prefix *prefix)
{
	return prefix->len + (IPV6_SIZE - prefix->size) * BITS_PER_BYTE;
}

static bool prefix_match(const struct vsr_prefix *prefix, const struct in6_addr *address)
{
	if (!prefix->size)
		return true;
	return (prefix->size == IPV4_SIZE) == ipv6_addr_v4mapped(address) &&
	       ipv6_prefix_equal(&prefix->address, address, mapped_len(prefix));
}

bool vsr_selector_match(const struct vsr_selector *selector, const struct vsr_tuple *tuple,
			u32 mark)
{
	return (!selector->local_port || selector->local_port == tuple->local_port) &&
	       (!selector->remote_port || selector->remote_port == tuple->remote_port) &&
	       (!selector->has_mark || selector->mark == mark) &&
	       prefix_match(&selector->local, &tuple->local) &&
	       prefix_match(&selector->remote, &tuple->remote);
}

bool vsr_selector_is_empty(const struct vsr_selector *selector)
{
	return !memchr_inv(selector, 0, sizeof(*selector));
}

static bool is_one_address(const struct vsr_prefix *prefix)
{
	return prefix->size && prefix->len == prefix->size * BITS_PER_BYTE;
}

bool vsr_selector_tuple(const struct vsr_selector *selector, struct vsr_tuple *tuple)
{
	tuple->local = selector->local.address;
	tuple->remote = selector->remote.address;
	tuple->local_port = selector->local_port;
	tuple->remote_port = selector->remote_port;
	return is_one_address(&selector->local) && is_one_address(&selector->remote) &&
	       selector->local_port && selector->remote_port;
}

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

	if (nla_len(address) == IPV4_SIZE) {
		ipv6_addr_set_v4mapped(nla_get_in_addr(address), &prefix->address);
	} else if (nla_len(address) == IPV6_SIZE) {
		prefix->address = nla_get_in6_addr(address);
	} else {
		NL_SET_ERR_MSG_ATTR(extack, address, "an address has 4 or 16 bytes");
		return -EINVAL;
	}
	prefix->size = nla_len(address);
	if (prefix->size == IPV6_SIZE && ipv6_addr_v4mapped(&prefix->address)) {
		NL_SET_ERR_MSG_ATTR(extack, address, "give an IPv4-mapped address as IPv4");
		return -EINVAL;
	}

	prefix->len = len ? nla_get_u8(len) : prefix->size * BITS_PER_BYTE;
	if (prefix->len > prefix->size * BITS_PER_BYTE) {
		NL_SET_ERR_MSG_ATTR(extack, len, "the prefix is longer than its address");
		return -EINVAL;
	}
	ipv6_addr_prefix(&network, &prefix->address, mapped_len(prefix));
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

static int put_address(struct sk_buff *msg, int type, const struct in6_addr *address)
{
	if (ipv6_addr_v4mapped(address))
		return nla_put_in_addr(msg, type, address->s6_addr32[3]);
	return nla_put_in6_addr(msg, type, address);
}

static int put_prefix(struct sk_buff *msg, int type, int len_type, const struct vsr_prefix *prefix)
{
	if (!prefix->size)
		return 0;
	return put_address(msg, type, &prefix->address) ?: nla_put_u8(msg, len_type, prefix->len);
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

int vsr_tuple_put(struct sk_buff *msg, const struct vsr_tuple *tuple)
{
	if (put_address(msg, VSR_A_SRC, &tuple->local) ||
	    nla_put_u16(msg, VSR_A_SPORT, tuple->local_port) ||
	    put_address(msg, VSR_A_DST, &tuple->remote) ||
	    nla_put_u16(msg, VSR_A_DPORT, tuple->remote_port))
		return -EMSGSIZE;
	return 0;
}

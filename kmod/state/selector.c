// SPDX-License-Identifier: GPL-2.0
/* Matches a connection against a selector. */
#include "selector.h"

bool vsr_prefix_match(const struct vsr_prefix *prefix, const struct in6_addr *address)
{
	if (!prefix->size)
		return true;
	return (prefix->size == VSR_IPV4_SIZE) == ipv6_addr_v4mapped(address) &&
	       ipv6_prefix_equal(&prefix->address, address, vsr_prefix_mapped_len(prefix));
}

bool vsr_selector_match(const struct vsr_selector *selector, const struct vsr_tuple *tuple,
			u32 mark)
{
	return (!selector->local_port || selector->local_port == tuple->local_port) &&
	       (!selector->remote_port || selector->remote_port == tuple->remote_port) &&
	       (!selector->has_mark || selector->mark == mark) &&
	       vsr_prefix_match(&selector->local, &tuple->local) &&
	       vsr_prefix_match(&selector->remote, &tuple->remote);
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

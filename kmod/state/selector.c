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

static bool ports_match(const struct vsr_ports *ports, u16 port)
{
	unsigned int i;

	for (i = 0; i < ports->count; i++)
		if (port <= ports->range[i].last)
			return port >= ports->range[i].first;
	return !ports->count;
}

bool vsr_selector_match(const struct vsr_selector *selector, const struct vsr_tuple *tuple,
			u32 mark)
{
	return ports_match(&selector->local_ports, tuple->local_port) &&
	       ports_match(&selector->remote_ports, tuple->remote_port) &&
	       (mark & selector->mark_mask) == selector->mark &&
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
	tuple->local_port = vsr_ports_only(&selector->local_ports);
	tuple->remote_port = vsr_ports_only(&selector->remote_ports);
	return is_one_address(&selector->local) && is_one_address(&selector->remote) &&
	       tuple->local_port && tuple->remote_port;
}

/* SPDX-License-Identifier: GPL-2.0 */
/* Picks connections by their addresses, ports and mark. */
#ifndef _VSR_SELECTOR_H
#define _VSR_SELECTOR_H

#include "../../uapi/tcp_vsr.h"
#include "packet/tuple.h"

#define VSR_IPV4_SIZE sizeof(struct in_addr)
#define VSR_IPV6_SIZE sizeof(struct in6_addr)

struct vsr_prefix {
	struct in6_addr address;	/* IPv4 is mapped */
	u8 size;			/* on the wire: 4, 16, or 0 for any address */
	u8 len;
};

struct vsr_ports {
	u16 count;			/* 0 for any port */
	struct vsr_port_range range[VSR_PORT_RANGES_MAX];
};

/* Zero matches everything. Equal selectors have equal bytes. */
struct vsr_selector {
	struct vsr_prefix local, remote;
	u32 mark, mark_mask;
	struct vsr_ports local_ports, remote_ports;
};

/* The prefix length in terms of the mapped address. */
static inline unsigned int vsr_prefix_mapped_len(const struct vsr_prefix *prefix)
{
	return prefix->len + (VSR_IPV6_SIZE - prefix->size) * BITS_PER_BYTE;
}

/* Returns the port if there is just one, or else 0. */
static inline u16 vsr_ports_only(const struct vsr_ports *ports)
{
	const struct vsr_port_range *range = ports->range;

	return ports->count == 1 && range->first == range->last ? range->first : 0;
}

bool vsr_prefix_match(const struct vsr_prefix *prefix, const struct in6_addr *address);
bool vsr_selector_match(const struct vsr_selector *selector, const struct vsr_tuple *tuple,
			u32 mark);
bool vsr_selector_is_empty(const struct vsr_selector *selector);

/* Returns true, and the @tuple, if the selector matches that one alone. */
bool vsr_selector_tuple(const struct vsr_selector *selector, struct vsr_tuple *tuple);

#endif

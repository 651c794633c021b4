/* SPDX-License-Identifier: GPL-2.0 */
/* Picks connections by their addresses, ports and mark. */
#ifndef _VSR_SELECTOR_H
#define _VSR_SELECTOR_H

#include "packet/tuple.h"

#define VSR_IPV4_SIZE sizeof(struct in_addr)
#define VSR_IPV6_SIZE sizeof(struct in6_addr)

struct vsr_prefix {
	struct in6_addr address;	/* IPv4 is mapped */
	u8 size;			/* on the wire: 4, 16, or 0 for any address */
	u8 len;
};

/* Zero matches everything. Equal selectors have equal bytes. */
struct vsr_selector {
	struct vsr_prefix local, remote;
	u16 local_port, remote_port;
	u32 mark;
	bool has_mark;
};

/* The prefix length in terms of the mapped address. */
static inline unsigned int vsr_prefix_mapped_len(const struct vsr_prefix *prefix)
{
	return prefix->len + (VSR_IPV6_SIZE - prefix->size) * BITS_PER_BYTE;
}

bool vsr_prefix_match(const struct vsr_prefix *prefix, const struct in6_addr *address);
bool vsr_selector_match(const struct vsr_selector *selector, const struct vsr_tuple *tuple,
			u32 mark);
bool vsr_selector_is_empty(const struct vsr_selector *selector);

/* Returns true, and the @tuple, if the selector matches that one alone. */
bool vsr_selector_tuple(const struct vsr_selector *selector, struct vsr_tuple *tuple);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The prefixes around an address that may all be one party. */
#ifndef _VSR_NEIGHBOURHOOD_H
#define _VSR_NEIGHBOURHOOD_H

#include "packet/tuple.h"
#include "table.h"

enum vsr_width {
	VSR_HOST,		/* /32 or /64 */
	VSR_SITE,		/* /24 or /48 */
	VSR_PROVIDER,		/* /16 or /32 */
};

/* The key's detail is the length of the prefix; for IPv4, in its mapped form. */
static inline struct vsr_key vsr_prefix_key(const struct vsr_net *vn,
					    const struct in6_addr *address, enum vsr_width width)
{
	unsigned int len = ipv6_addr_v4mapped(address) ? 128 - 8 * width : 64 - 16 * width;
	struct in6_addr prefix;

	ipv6_addr_prefix(&prefix, address, len);
	return vsr_key(vn, &prefix, len);
}

#endif

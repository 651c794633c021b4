/* SPDX-License-Identifier: GPL-2.0 */
/* A connection's two ends. */
#ifndef _VSR_TUPLE_H
#define _VSR_TUPLE_H

#include <net/ipv6.h>

/* IPv4 addresses are mapped into IPv6. */
struct vsr_tuple {
	struct in6_addr local, remote;
	u16 local_port, remote_port;
};

static inline bool vsr_tuple_is_ipv4(const struct vsr_tuple *tuple)
{
	return ipv6_addr_v4mapped(&tuple->remote);
}

#endif

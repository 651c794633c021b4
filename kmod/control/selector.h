/* SPDX-License-Identifier: GPL-2.0 */
/* Picks connections by their addresses, ports and mark. */
#ifndef _VSR_SELECTOR_H
#define _VSR_SELECTOR_H

#include <net/genetlink.h>

#include "datapath/tuple.h"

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

bool vsr_selector_match(const struct vsr_selector *selector, const struct vsr_tuple *tuple,
			u32 mark);
bool vsr_selector_is_empty(const struct vsr_selector *selector);

/* Returns true, and the @tuple, if the selector matches that one alone. */
bool vsr_selector_tuple(const struct vsr_selector *selector, struct vsr_tuple *tuple);

/* To and from netlink attributes. */
int vsr_selector_parse(struct vsr_selector *selector, struct genl_info *info);
int vsr_selector_put(struct sk_buff *msg, const struct vsr_selector *selector);
int vsr_tuple_put(struct sk_buff *msg, const struct vsr_tuple *tuple);

#endif

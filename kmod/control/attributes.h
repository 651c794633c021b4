/* SPDX-License-Identifier: GPL-2.0 */
/* Selectors to and from netlink. */
#ifndef _VSR_ATTRIBUTES_H
#define _VSR_ATTRIBUTES_H

#include <net/genetlink.h>

#include "state/selector.h"

int vsr_selector_parse(struct vsr_selector *selector, struct genl_info *info);
int vsr_selector_put(struct sk_buff *msg, const struct vsr_selector *selector);

#endif

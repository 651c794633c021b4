/* SPDX-License-Identifier: GPL-2.0 */
/* Changes the rules. All hold @vn->lock. */
#ifndef _VSR_EDIT_H
#define _VSR_EDIT_H

#include <linux/netlink.h>

#include "state/rules.h"

int vsr_rules_add(struct vsr_net *vn, const struct vsr_rule *rule, struct netlink_ext_ack *extack);
int vsr_rules_delete(struct vsr_net *vn, const struct vsr_selector *selector,
		     struct netlink_ext_ack *extack);
int vsr_rules_flush(struct vsr_net *vn);

#endif

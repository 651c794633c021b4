/* SPDX-License-Identifier: GPL-2.0 */
/* Tells the operator what happened to a connection. */
#ifndef _VSR_EVENTS_H
#define _VSR_EVENTS_H

#include <net/genetlink.h>

#include "flow.h"

enum vsr_group { VSR_GROUP_OWN, VSR_GROUP_ALL, VSR_GROUP_ADMIN };

extern const char *const vsr_cause_names[];

void vsr_events_init(const struct genl_family *sender);
void vsr_log_init(struct vsr_net *vn);
void vsr_event_net_gone(const struct vsr_net *vn);

int vsr_address_put(struct sk_buff *msg, int type, const struct in6_addr *address);
int vsr_net_put(struct sk_buff *msg, const struct vsr_net *vn);

/* The caller holds the flow's lock. vsr_flow_put() adds what events and dumps have in common. */
int vsr_flow_put(struct sk_buff *msg, const struct vsr_flow *flow);
void vsr_event(const struct vsr_flow *flow, enum vsr_event event, enum vsr_cause cause);
void vsr_log_cheat(const struct vsr_flow *flow, enum vsr_cause cause, const char *action);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Selectors and rules to and from netlink. */
#ifndef _VSR_ATTRIBUTES_H
#define _VSR_ATTRIBUTES_H

#include <net/genetlink.h>

#include "core/rules.h"

#define VSR_SELECTOR_POLICY							\
	[VSR_A_SRC]	= { .type = NLA_BINARY, .len = sizeof(struct in6_addr) },	\
	[VSR_A_DST]	= { .type = NLA_BINARY, .len = sizeof(struct in6_addr) },	\
	[VSR_A_SRC_LEN]	= NLA_POLICY_MAX(NLA_U8, 128),				\
	[VSR_A_DST_LEN]	= NLA_POLICY_MAX(NLA_U8, 128),				\
	[VSR_A_SPORT]	= NLA_POLICY_MIN(NLA_U16, 1),				\
	[VSR_A_DPORT]	= NLA_POLICY_MIN(NLA_U16, 1)

#define VSR_RULE_SELECTOR_POLICY						\
	[VSR_A_SPORTS]	= { .type = NLA_BINARY },				\
	[VSR_A_DPORTS]	= { .type = NLA_BINARY },				\
	[VSR_A_MARK]	= { .type = NLA_U32 },					\
	[VSR_A_MARK_MASK] = NLA_POLICY_MIN(NLA_U32, 1),			\
	VSR_SELECTOR_POLICY

extern struct netlink_range_validation vsr_window_range;
extern const struct nla_policy vsr_rule_policy[VSR_A_MAX + 1];
extern const struct nla_policy vsr_gateway_policy[VSR_A_MAX + 1];

int vsr_selector_parse(struct vsr_selector *selector, struct nlattr **attrs,
		       struct netlink_ext_ack *extack);
/* The same, but it must not be empty. */
int vsr_rule_parse_selector(struct vsr_selector *selector, struct nlattr **attrs,
			    struct netlink_ext_ack *extack);
int vsr_rule_parse(struct vsr_rule *rule, struct nlattr **attrs, struct netlink_ext_ack *extack);
int vsr_gateway_parse(struct vsr_rule *rule, struct nlattr **attrs, struct netlink_ext_ack *extack);

int vsr_prefix_put(struct sk_buff *msg, int type, int len_type, const struct vsr_prefix *prefix);
int vsr_rule_put(struct sk_buff *msg, const struct vsr_rule *rule);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Copies a payload that could change between its hash and the wire, and convict an honest peer. */
#ifndef _VSR_FREEZE_H
#define _VSR_FREEZE_H

#include <linux/netdev_features.h>
#include <linux/skbuff.h>

typedef struct sk_buff *(*vsr_gso_t)(struct sk_buff *skb, netdev_features_t features);

/* For one segment. Fails only for lack of memory. */
int vsr_freeze(struct sk_buff *skb);

/* Has @gso cut a burst, into segments that can no longer change. Returns what that does. */
struct sk_buff *vsr_freeze_and_cut(struct sk_buff *skb, netdev_features_t features, vsr_gso_t gso);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Copies a payload that could change between its hash and the wire, and convict an honest peer. */
#ifndef _VSR_FREEZE_H
#define _VSR_FREEZE_H

#include <linux/netdev_features.h>
#include <linux/skbuff.h>

/* Whether a burst can be frozen whole. A single segment always can. */
bool vsr_can_freeze(const struct sk_buff *skb);

/* If so, this fails only for lack of memory. */
int vsr_freeze(struct sk_buff *skb);

/* Has GSO cut any burst, into segments that can no longer change. Returns what that does. */
struct sk_buff *vsr_freeze_and_cut(struct sk_buff *skb, netdev_features_t features);

#endif

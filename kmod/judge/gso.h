/* SPDX-License-Identifier: GPL-2.0 */
/* What GSO does with a deferred burst, in whichever namespace it meets a device. */
#ifndef _VSR_GSO_H
#define _VSR_GSO_H

#include <linux/skbuff.h>

typedef struct sk_buff *(*vsr_gso_t)(struct sk_buff *skb, netdev_features_t features);

/* Whether GSO calls the function below. If not, no burst may be deferred. */
extern bool vsr_gso_installed;

/* Stands in for @gso, the kernel's function for IPv4 or IPv6, and returns as that does. */
struct sk_buff *vsr_gso_segment(struct sk_buff *skb, netdev_features_t features, vsr_gso_t gso);

#endif

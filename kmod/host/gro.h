/* SPDX-License-Identifier: GPL-2.0 */
/* The module's part in GRO. */
#ifndef _VSR_GRO_H
#define _VSR_GRO_H

#include <net/gro.h>

/* How many namespaces have their hooks in. With none, GRO is left as it is. */
extern atomic_t vsr_gro_users;

/* These stand in for the kernel's function, @original, and return as that does. */
struct sk_buff *vsr_gro_receive4(struct list_head *head, struct sk_buff *skb,
				 gro_receive_t original);
struct sk_buff *vsr_gro_receive6(struct list_head *head, struct sk_buff *skb,
				 gro_receive_t original);

#endif

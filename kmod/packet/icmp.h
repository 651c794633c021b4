/* SPDX-License-Identifier: GPL-2.0 */
/* Reads an ICMP error about a TCP segment of ours. */
#ifndef _VSR_ICMP_H
#define _VSR_ICMP_H

#include "packet.h"

/*
 * Returns whether inbound @skb is an error that would end a connection attempt, and if so
 * the @tuple and the @seq of the segment that it quotes.
 */
bool vsr_icmp_is_refusal(const struct sk_buff *skb, bool ipv4, struct vsr_tuple *tuple, u32 *seq);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Finds out quickly whether a firewall drops offers, without TCP's SYN timeout. */
#ifndef _VSR_SYN_RETRY_H
#define _VSR_SYN_RETRY_H

#include "packet/packet.h"

/* For the first @syn of @sk, before it gets its offer. Without memory, TCP's timer serves. */
void vsr_syn_retry_arm(struct sock *sk, const struct vsr_packet *syn);

/* Whether @syn is one of the copies, on its way through the hook. TCP has other destructors. */
static inline bool vsr_syn_is_retry(const struct vsr_packet *syn)
{
	return syn->skb->destructor == sock_wfree;
}

#endif

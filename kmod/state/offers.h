/* SPDX-License-Identifier: GPL-2.0 */
/* Remembers which SYNs offered the option, until their SYN-ACKs go out. */
#ifndef _VSR_OFFERS_H
#define _VSR_OFFERS_H

#include "packet/tuple.h"

void vsr_offers_init(void);
void vsr_offer_note(const struct net *net, const struct vsr_tuple *tuple, u32 isn, bool offered);
bool vsr_offer_was_made(const struct net *net, const struct vsr_tuple *tuple, u32 isn);

#endif

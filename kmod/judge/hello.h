/* SPDX-License-Identifier: GPL-2.0 */
/* The option on a SYN or SYN-ACK, whose options have been read. */
#ifndef _VSR_HELLO_H
#define _VSR_HELLO_H

#include "packet/packet.h"
#include "state/config.h"

/* Whether to add it to @syn, for a server at @port. */
bool vsr_may_negotiate(struct vsr_net *vn, const struct vsr_overrides *overrides, u16 port,
		       const struct vsr_packet *syn);
bool vsr_has_hello(const struct vsr_packet *syn);

#endif

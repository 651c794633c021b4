/* SPDX-License-Identifier: GPL-2.0 */
/* The option on a SYN or SYN-ACK, whose options have been read. */
#ifndef _VSR_HELLO_H
#define _VSR_HELLO_H

#include "packet/packet.h"
#include "state/flow.h"

/* Whether to add it to @syn. The second is for a server, and knows of paths that drop it. */
bool vsr_may_negotiate(struct vsr_net *vn, const struct vsr_overrides *overrides,
		       const struct vsr_packet *syn);
bool vsr_may_answer(struct vsr_net *vn, const struct vsr_tuple *tuple,
		    const struct vsr_overrides *overrides, const struct vsr_packet *syn);
bool vsr_has_hello(const struct vsr_packet *syn);

/* A client's decisions: for its first SYN, for one that it repeats, and when one got through. */
bool vsr_should_offer(struct vsr_net *vn, const struct vsr_tuple *tuple,
		      const struct vsr_overrides *overrides, bool must_verify,
		      const struct vsr_packet *syn);
bool vsr_offer_persists(struct vsr_net *vn, const struct vsr_tuple *tuple, struct vsr_offer *offer,
			enum vsr_mode mode);
void vsr_offer_learn(struct vsr_net *vn, const struct vsr_tuple *tuple,
		     const struct vsr_offer *offer);
/* For a SYN-ACK that comes after the handshake. Holds the flow's lock. */
void vsr_synack_repeated(struct vsr_session *session, const struct vsr_packet *pkt);

#endif

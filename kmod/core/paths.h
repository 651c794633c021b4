/* SPDX-License-Identifier: GPL-2.0 */
/* When a handshake gets the option, given what is known of the path to the peer. */
#ifndef _VSR_PATHS_H
#define _VSR_PATHS_H

#include "flow.h"
#include "table.h"

/* An offer that has no answer after so long is repeated, with a plain SYN behind it. */
#define VSR_SYN_RETRY_MS 180

extern struct vsr_table vsr_destinations;

/* All run under RCU. @syn is a SYN or a SYN-ACK, whose options have been read. */

/* Whether a SYN offers the option, or a SYN-ACK answers an offer. */
bool vsr_has_hello(const struct vsr_packet *syn);

/* Whether @syn can take the option. vsr_may_answer(), for servers, also heeds a pause. */
bool vsr_may_negotiate(struct vsr_net *vn, const struct vsr_overrides *overrides,
		       const struct vsr_packet *syn);
bool vsr_may_answer(struct vsr_net *vn, const struct vsr_tuple *tuple,
		    const struct vsr_overrides *overrides, const struct vsr_packet *syn);

/* Whether a rule says require. Falling back would end in a reset, so every SYN offers. */
bool vsr_must_verify(struct vsr_net *vn, const struct vsr_overrides *overrides);

/* For a client: at its first SYN, at a retransmitted SYN, and at the end of the handshake. */
bool vsr_should_offer(struct vsr_net *vn, const struct vsr_tuple *tuple,
		      const struct vsr_overrides *overrides, const struct vsr_packet *syn);
bool vsr_should_offer_again(struct vsr_net *vn, const struct vsr_tuple *tuple,
			    const struct vsr_overrides *overrides, const struct vsr_packet *syn,
			    struct vsr_offer *offer, bool last_syn);
void vsr_offer_learn(struct vsr_net *vn, const struct vsr_tuple *tuple,
		     const struct vsr_offer *offer);

/* Notes a SYN-ACK that is retransmitted after the handshake. The caller holds the flow's lock. */
void vsr_synack_repeated(struct vsr_session *session, const struct vsr_packet *pkt);

/* Whether an unanswered offer is more likely lost than blocked. Assumed in mode require. */
bool vsr_destination_is_promising(struct vsr_net *vn, const struct vsr_tuple *tuple, bool required);

/* False if the last handshake took longer than VSR_SYN_RETRY_MS, or has only just succeeded. */
bool vsr_destination_needs_retry(struct vsr_net *vn, const struct vsr_tuple *tuple);

/* Pauses the option for this peer: a connection, which @began then, needed a plain copy. */
void vsr_peer_blocked(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 began);

/* The peer has reset a legacy connection at once, as mode require does: ends any pause. */
void vsr_destination_resume(struct vsr_net *vn, const struct vsr_tuple *tuple);

/* Remembers for ten minutes that the path loses GSO bursts whose tags are deferred. */
void vsr_peer_lost_bursts(struct vsr_net *vn, const struct vsr_tuple *tuple);
bool vsr_peer_loses_bursts(struct vsr_net *vn, const struct vsr_tuple *tuple);

#endif

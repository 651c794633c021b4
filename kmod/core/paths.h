/* SPDX-License-Identifier: GPL-2.0 */
/* When a handshake gets the option, given what is known of the path to the peer. */
#ifndef _VSR_PATHS_H
#define _VSR_PATHS_H

#include "flow.h"
#include "table.h"

/* An offer that has no answer after so long is repeated, with a plain SYN behind it. */
#define VSR_SYN_RETRY_MS 180

extern struct vsr_table vsr_destinations;

/* All run under RCU. A @syn may be a SYN-ACK too, and has had its options read. */

bool vsr_has_hello(const struct vsr_packet *syn);

/* Whether @syn can take the option. The second is for a server, and knows of blocked paths. */
bool vsr_may_negotiate(struct vsr_net *vn, const struct vsr_overrides *overrides,
		       const struct vsr_packet *syn);
bool vsr_may_answer(struct vsr_net *vn, const struct vsr_tuple *tuple,
		    const struct vsr_overrides *overrides, const struct vsr_packet *syn);

/* Such a connection is reset here if it is legacy, so there is no use in withdrawing its offer. */
bool vsr_must_verify(struct vsr_net *vn, const struct vsr_overrides *overrides);

/* A client's decisions: for its first SYN, for one that TCP repeats, and when one got through. */
bool vsr_should_offer(struct vsr_net *vn, const struct vsr_tuple *tuple,
		      const struct vsr_overrides *overrides, const struct vsr_packet *syn);
bool vsr_should_offer_again(struct vsr_net *vn, const struct vsr_tuple *tuple,
			    const struct vsr_overrides *overrides, const struct vsr_packet *syn,
			    struct vsr_offer *offer, bool last_syn);
void vsr_offer_learn(struct vsr_net *vn, const struct vsr_tuple *tuple,
		     const struct vsr_offer *offer);

/* For a SYN-ACK that comes after the handshake. Holds the flow's lock. */
void vsr_synack_repeated(struct vsr_session *session, const struct vsr_packet *pkt);

/* Whether a silence is more likely loss than a firewall. With @required, legacy may be useless. */
bool vsr_destination_is_promising(struct vsr_net *vn, const struct vsr_tuple *tuple, bool required);

/* False if the path is known to take longer than the retry waits, or has just passed an offer. */
bool vsr_destination_needs_retry(struct vsr_net *vn, const struct vsr_tuple *tuple);

/* A verified connection, which @began at that time in jiffies, got on only without the option. */
void vsr_peer_blocked(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 began);

/* The peer has reset a legacy connection at once, as mode require does: ends any pause. */
void vsr_destination_resume(struct vsr_net *vn, const struct vsr_tuple *tuple);

/* The path to the peer loses deferred bursts. That is remembered for ten minutes. */
void vsr_peer_lost_bursts(struct vsr_net *vn, const struct vsr_tuple *tuple);
bool vsr_peer_loses_bursts(struct vsr_net *vn, const struct vsr_tuple *tuple);

#endif

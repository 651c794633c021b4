/* SPDX-License-Identifier: GPL-2.0 */
/* What is known of the paths to peers: whether the option, and whole bursts, get through. */
#ifndef _VSR_PATHS_H
#define _VSR_PATHS_H

#include "flow.h"
#include "net.h"
#include "skb/packet.h"

/* What is known of the paths to peers: whether the option, and whole bursts, get through. */

/* An offer that has no answer after so long is repeated, with a plain SYN behind it. */
#define VSR_SYN_RETRY_MS 180

/* What to do about an offer that TCP's timer has found unanswered. */
enum vsr_offer_choice {
	VSR_WITHDRAW,	/* send the next SYN without it */
	VSR_RETRY,	/* the same, but if that is answered, offer once more */
	VSR_INSIST,	/* offer again */
};

int vsr_destinations_init(void);
void vsr_destinations_exit(void);

/* Whether the option is kept from the peer's address, or from that port of a server. */
bool vsr_peer_is_paused(struct vsr_net *vn, const struct vsr_tuple *tuple);
bool vsr_destination_is_paused(struct vsr_net *vn, const struct vsr_tuple *tuple);

/* Whether a silence is more likely loss than a firewall. With @required, legacy may be useless. */
bool vsr_destination_is_promising(struct vsr_net *vn, const struct vsr_tuple *tuple, bool required);

/* False if the path is known to take longer than the retry waits, or has just passed an offer. */
bool vsr_destination_needs_retry(struct vsr_net *vn, const struct vsr_tuple *tuple);

/* A SYN with an offer has timed out. */
enum vsr_offer_choice vsr_destination_silent(struct vsr_net *vn, const struct vsr_tuple *tuple,
					bool required);

/* A connection @began at that time, in jiffies. Its offer got an answer; @verified or not. */
void vsr_destination_passed(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 began,
			    bool verified);

/* It got through only without its offer. */
void vsr_destination_blocked(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 began);

/* It was verified, and got on only without the option. */
void vsr_peer_blocked(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 began);

/* The peer has reset a legacy connection at once, as mode require does: ends any pause. */
void vsr_destination_resume(struct vsr_net *vn, const struct vsr_tuple *tuple);

/* The path to the peer loses deferred bursts. That is remembered for ten minutes. */
void vsr_peer_lost_bursts(struct vsr_net *vn, const struct vsr_tuple *tuple);
bool vsr_peer_loses_bursts(struct vsr_net *vn, const struct vsr_tuple *tuple);

/* The option on a SYN or SYN-ACK, whose options have been read. */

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

#endif

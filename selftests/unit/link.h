/* SPDX-License-Identifier: GPL-2.0 */
/* One direction of a connection: a sender and its receiver. */
#ifndef UNIT_LINK_H
#define UNIT_LINK_H

#include "kmod/proto/receiver.h"
#include "reference.h"

struct link {
	struct vsr_sender sender;
	struct vsr_receiver receiver;
	s64 base;		/* the offset that positions below count from */
};

/* Draws fresh keys, and has @base zero bytes sent, received and proven. */
void link_init(struct link *link, u32 isn, s64 base);
void link_destroy(struct link *link);

static inline u32 link_seq(const struct link *link, s64 position)
{
	return link->sender.isn + 1 + link->base + position;
}

/* Returns the hash and the tag of @len bytes of @data, or of zeros if it is NULL. */
struct vsr_proof link_send(struct link *link, s64 position, const u8 *data, u32 len, bool fin);
void link_receive(struct link *link, s64 position, u32 len, bool fin, struct vsr_proof segment);

/* Whether the sender finds the claim valid and its proof true. */
bool link_believes(struct link *link, u32 ack, const struct vsr_options *opts);

#endif

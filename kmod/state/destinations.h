/* SPDX-License-Identifier: GPL-2.0 */
/* What a client has learnt of the paths to its servers: whether offers pass. */
#ifndef _VSR_DESTINATIONS_H
#define _VSR_DESTINATIONS_H

#include "net.h"
#include "packet/tuple.h"

/* What to do about an offer that has had no answer. */
enum vsr_resolve {
	VSR_WITHDRAW,	/* send the next SYN without it */
	VSR_RETRY,	/* the same, but if that is answered, offer once more */
	VSR_INSIST,	/* offer again */
};

int vsr_destinations_init(void);
void vsr_destinations_exit(void);

bool vsr_destination_is_paused(struct vsr_net *vn, const struct vsr_tuple *tuple);

/* A SYN with an offer has timed out. With @required, a legacy connection may be useless. */
enum vsr_resolve vsr_destination_silent(struct vsr_net *vn, const struct vsr_tuple *tuple,
					bool required);

/* A SYN with an offer was answered; with the option too, if @verified. */
void vsr_destination_passed(struct vsr_net *vn, const struct vsr_tuple *tuple, bool verified);

/* A connection that @began at that time, in jiffies, got through only without its offer. */
void vsr_destination_blocked(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 began);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Judges a verified peer's segments. */
#ifndef _VSR_VERIFY_H
#define _VSR_VERIFY_H

#include "packet/packet.h"
#include "packet/window.h"
#include "state/flow.h"

/*
 * Whether a NIC or a middlebox has merged segments and kept one tag, or split one and copied
 * its tag. A proof with that tag would look like a liar's.
 */
bool vsr_was_recut(const struct vsr_session *session, const struct vsr_packet *pkt,
		   const struct vsr_window *window);

/*
 * Judges a verified peer's segment, whose options have been read. Returns the
 * cause to drop it, or 0 with the segment as TCP should see it. The flow may
 * have fallen back. Holds the flow's lock.
 */
enum vsr_counter vsr_verify(struct vsr_flow *flow, struct vsr_packet *pkt,
			    const struct vsr_window *window);

#endif

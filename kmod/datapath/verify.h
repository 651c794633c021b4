/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _VSR_VERIFY_H
#define _VSR_VERIFY_H

#include "flow.h"
#include "socket.h"

/*
 * Judges a verified peer's segment, whose options have been read. Returns the
 * cause to drop it, or 0 with the segment as TCP should see it. The flow may
 * have fallen back. Holds the flow's lock; @sk is used only if @window->live.
 */
enum vsr_counter vsr_verify(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt,
			    const struct vsr_window *window);

#endif

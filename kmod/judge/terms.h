/* SPDX-License-Identifier: GPL-2.0 */
/* What the settings, the rules and the peer's conduct mean for a flow. All hold its lock. */
#ifndef _VSR_TERMS_H
#define _VSR_TERMS_H

#include "audit.h"

/* Sets its mode, which may end its session or doom it. Returns the tests that it should get. */
struct vsr_tests vsr_terms_settle(struct vsr_flow *flow, const struct vsr_view *view, u32 mark);

/* The cap that mode enforce sets, or would; 0 for none. */
u32 vsr_terms_window(const struct vsr_flow *flow, const struct vsr_view *view, bool sack);

#endif

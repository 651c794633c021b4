/* SPDX-License-Identifier: GPL-2.0 */
/* A peer's standing across its connections, so that slicing them hides nothing. */
#ifndef _VSR_ACCOUNTS_H
#define _VSR_ACCOUNTS_H

#include "flow.h"

int vsr_accounts_init(void);
void vsr_accounts_exit(void);

/* That of the flow's peer; or of its site, if the address is new. */
struct vsr_standing vsr_account_read(const struct vsr_flow *flow);

/* Notes a finding for the flow, its peer and the site. Holds the flow's lock. */
void vsr_account_note(struct vsr_flow *flow, enum vsr_finding finding);

/* The connection has ended: notes the challenges that it left open. Likewise. */
void vsr_account_close(struct vsr_flow *flow);

/* Sleeps. */
void vsr_accounts_flush(struct vsr_net *vn);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Lets a deferred burst find its keys, in whichever namespace it is cut or received. */
#ifndef _VSR_TICKETS_H
#define _VSR_TICKETS_H

#include "packet/deferred.h"

/*
 * By then a burst may have lost its socket, and NAT may have changed its addresses and
 * numbers. So a sender's keys are also kept in an issuer, which its tickets name.
 *
 * The first three take a session's number of its issuer, or 0, under the flow's lock.
 */

/* Makes the issuer if need be. Returns false if the burst must be cut at once. */
bool vsr_ticket_issue(u32 *issuer, const struct vsr_grant *grant, struct vsr_ticket *ticket);
/* Notes that TCP sends the bytes from @start on once more. */
void vsr_tickets_note_loss(u32 issuer, s64 start);
/* Its tickets are worthless from now on. */
void vsr_tickets_revoke(u32 issuer);

/* Under RCU. Returns false unless @th has a good ticket for @len bytes. */
bool vsr_ticket_redeem(const struct tcphdr *th, unsigned int len, struct vsr_grant *grant);

int vsr_tickets_init(void);
void vsr_tickets_exit(void);

#endif

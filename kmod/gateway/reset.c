// SPDX-License-Identifier: GPL-2.0
/* Sends each end a reset in the other's name. */
#include "packet/forge.h"
#include "reset.h"

/*
 * The sender is answered as by a closed port, with the very number that it waits for. For
 * the other end that is an estimate; if it is wrong, that end says more, and is answered too.
 */
unsigned int vsr_reset(struct vsr_transit *transit, const struct vsr_packet *pkt)
{
	struct vsr_bare reset = { .flags = TCPHDR_RST };
	bool first;

	spin_lock(&transit->flow.lock);
	first = !transit->reset;
	transit->reset = true;
	reset.seq = pkt->inbound && transit->following ? transit->course.rcv_nxt : pkt->seq;
	spin_unlock(&transit->flow.lock);

	if (first)
		vsr_forge_onward(pkt, &reset);
	reset.seq = pkt->ack;
	if (pkt->flags & TCPHDR_ACK)
		vsr_forge_back(pkt, &reset);
	return NF_DROP;
}

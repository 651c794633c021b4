// SPDX-License-Identifier: GPL-2.0
/* Decides when to set a CE mark, and tracks it until the peer stops echoing it. */
#include "ecn.h"

#define FIRST_GAP	(128 * 1024)
#define GAP		(4 * 1024 * 1024)
/* Where each CE mark is echoed only once, that one ACK can be lost. */
#define SILENCES_MAX	2

void vsr_ecn_draw(struct vsr_ecn_test *ecn, u32 random)
{
	u32 gap = ecn->tested ? GAP : FIRST_GAP;

	ecn->countdown = 1 + (ecn->silences ? 0 : random % gap);
}

enum vsr_ecn_action vsr_ecn_note_burst(struct vsr_ecn_test *ecn, struct vsr_seq_range burst,
				       bool has_cwr, bool ca_open, u16 retransmits)
{
	u32 len = burst.end - burst.start;

	if (ecn->state == VSR_ECN_ECHOED || (ecn->state == VSR_ECN_SET && has_cwr)) {
		ecn->state = VSR_ECN_CLEARING;
		ecn->range = burst;
		return VSR_ECN_ADD_CWR;
	}
	if (ecn->state != VSR_ECN_IDLE)
		return VSR_ECN_LEAVE;
	if (ecn->countdown > len) {
		ecn->countdown -= len;
		return VSR_ECN_LEAVE;
	}
	ecn->countdown = 1;
	if (!ca_open || has_cwr)
		return VSR_ECN_LEAVE;
	ecn->countdown = 0;
	ecn->state = VSR_ECN_SET;
	ecn->range = burst;
	ecn->retransmits = retransmits;
	return VSR_ECN_ADD_CE;
}

bool vsr_ecn_note_ack(struct vsr_ecn_test *ecn, u32 ack, bool ece, u16 retransmits,
		      bool one_by_one)
{
	bool reached = vsr_before(ecn->range.start, ack);

	if (ecn->state == VSR_ECN_CLEARING && reached)
		ecn->state = VSR_ECN_IDLE;
	if (ecn->state != VSR_ECN_SET)
		return ece && (ecn->state == VSR_ECN_ECHOED ||
			       ecn->state == VSR_ECN_CLEARING);

	if (ece) {
		/* ECE from before our CE mark signals real congestion, so TCP must see it. */
		bool ours = reached && !one_by_one;

		ecn->state = ours ? VSR_ECN_ECHOED : VSR_ECN_IDLE;
		ecn->silences = 0;
		ecn->tested = true;
		return ours;
	}
	if (!vsr_before(ack, ecn->range.end)) {
		/* The marked burst may have been lost. */
		ecn->silences += retransmits == ecn->retransmits;
		ecn->state = ecn->silences < SILENCES_MAX ? VSR_ECN_IDLE : VSR_ECN_HIDDEN;
	}
	return false;
}

bool vsr_accecn_note_burst(struct vsr_ecn_test *ecn, struct vsr_seq_range burst, u32 size,
			   bool ca_open, u16 retransmits)
{
	if (vsr_ecn_note_burst(ecn, burst, false, ca_open, retransmits) != VSR_ECN_ADD_CE)
		return false;
	if (burst.end - burst.start > size)
		ecn->range.end = burst.start + size;
	return true;
}

void vsr_accecn_note_ack(struct vsr_ecn_test *ecn, u32 ack, bool stepped, u16 retransmits)
{
	if (ecn->state == VSR_ECN_SET && stepped && vsr_before(ecn->range.start, ack)) {
		ecn->own++;
		ecn->own_bytes += ecn->range.end - ecn->range.start;
	}
	vsr_ecn_note_ack(ecn, ack, stepped, retransmits, true);
}

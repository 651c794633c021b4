// SPDX-License-Identifier: GPL-2.0
/* Follows a mark from its burst to the end of its echo. */
#include "ecn.h"

#define FIRST_GAP	(128 * 1024)
#define GAP		(4 * 1024 * 1024)
/* One echo can be lost, where each mark has only one. */
#define SILENCES_MAX	2

void vsr_ecn_draw(struct vsr_ecn_test *ecn_test, u32 random)
{
	u32 gap = ecn_test->tested ? GAP : FIRST_GAP;

	ecn_test->countdown = 1 + (ecn_test->silences ? 0 : random % gap);
}

enum vsr_ecn_action vsr_ecn_note_burst(struct vsr_ecn_test *ecn_test, struct vsr_seq_range burst,
				     bool has_cwr, bool ca_open, u16 retransmits)
{
	u32 len = burst.end - burst.start;

	if (ecn_test->state == VSR_ECN_ECHOED || (ecn_test->state == VSR_ECN_SET && has_cwr)) {
		ecn_test->state = VSR_ECN_CLEARING;
		ecn_test->range = burst;
		return VSR_ECN_ADD_CWR;
	}
	if (ecn_test->state != VSR_ECN_IDLE)
		return VSR_ECN_LEAVE;
	if (ecn_test->countdown > len) {
		ecn_test->countdown -= len;
		return VSR_ECN_LEAVE;
	}
	ecn_test->countdown = 1;
	if (!ca_open || has_cwr)
		return VSR_ECN_LEAVE;
	ecn_test->countdown = 0;
	ecn_test->state = VSR_ECN_SET;
	ecn_test->range = burst;
	ecn_test->retransmits = retransmits;
	return VSR_ECN_ADD_CE;
}

bool vsr_ecn_note_ack(struct vsr_ecn_test *ecn_test, u32 ack, bool ece, u16 retransmits,
		       bool one_by_one)
{
	bool reached = vsr_before(ecn_test->range.start, ack);

	if (ecn_test->state == VSR_ECN_CLEARING && reached)
		ecn_test->state = VSR_ECN_IDLE;
	if (ecn_test->state != VSR_ECN_SET)
		return ece && (ecn_test->state == VSR_ECN_ECHOED ||
			       ecn_test->state == VSR_ECN_CLEARING);

	if (ece) {
		/* An echo from before our mark is of a real one, which TCP must answer. */
		bool ours = reached && !one_by_one;

		ecn_test->state = ours ? VSR_ECN_ECHOED : VSR_ECN_IDLE;
		ecn_test->silences = 0;
		ecn_test->tested = true;
		return ours;
	}
	if (!vsr_before(ack, ecn_test->range.end)) {
		/* The marked burst may have been lost. */
		ecn_test->silences += retransmits == ecn_test->retransmits;
		ecn_test->state = ecn_test->silences < SILENCES_MAX ? VSR_ECN_IDLE : VSR_ECN_HIDDEN;
	}
	return false;
}

bool vsr_accecn_note_burst(struct vsr_ecn_test *ecn_test, struct vsr_seq_range burst, u32 size,
			    bool ca_open, u16 retransmits)
{
	if (vsr_ecn_note_burst(ecn_test, burst, false, ca_open, retransmits) != VSR_ECN_ADD_CE)
		return false;
	if (burst.end - burst.start > size)
		ecn_test->range.end = burst.start + size;
	return true;
}

void vsr_accecn_note_ack(struct vsr_ecn_test *ecn_test, u32 ack, bool stepped, u16 retransmits)
{
	if (ecn_test->state == VSR_ECN_SET && stepped && vsr_before(ecn_test->range.start, ack)) {
		ecn_test->own++;
		ecn_test->own_bytes += ecn_test->range.end - ecn_test->range.start;
	}
	vsr_ecn_note_ack(ecn_test, ack, stepped, retransmits, true);
}

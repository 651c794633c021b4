// SPDX-License-Identifier: GPL-2.0
/* Follows a mark from its burst to the end of its echo. */
#include "marks.h"

#define FIRST_GAP	(128 * 1024)
#define GAP		(4 * 1024 * 1024)
/* One echo can be lost, where each mark has only one. */
#define SILENCES_MAX	2

void vsr_marks_draw(struct vsr_marks *marks, u32 random)
{
	u32 gap = marks->tested ? GAP : FIRST_GAP;

	marks->countdown = 1 + (marks->silences ? 0 : random % gap);
}

enum vsr_marks_action vsr_marks_send(struct vsr_marks *marks, struct vsr_seq_range burst,
				     bool has_cwr, bool calm, u16 retransmits)
{
	u32 len = burst.end - burst.start;

	if (marks->state == VSR_MARKS_ECHOED || (marks->state == VSR_MARKS_SET && has_cwr)) {
		marks->state = VSR_MARKS_CLEARING;
		marks->range = burst;
		return VSR_MARKS_ADD_CWR;
	}
	if (marks->state != VSR_MARKS_IDLE)
		return VSR_MARKS_LEAVE;
	if (marks->countdown > len) {
		marks->countdown -= len;
		return VSR_MARKS_LEAVE;
	}
	marks->countdown = 1;
	if (!calm || has_cwr)
		return VSR_MARKS_LEAVE;
	marks->countdown = 0;
	marks->state = VSR_MARKS_SET;
	marks->range = burst;
	marks->retransmits = retransmits;
	return VSR_MARKS_ADD_CE;
}

bool vsr_marks_receive(struct vsr_marks *marks, u32 ack, bool ece, u16 retransmits,
		       bool one_by_one)
{
	bool reached = vsr_before(marks->range.start, ack);

	if (marks->state == VSR_MARKS_CLEARING && reached)
		marks->state = VSR_MARKS_IDLE;
	if (marks->state != VSR_MARKS_SET)
		return ece && (marks->state == VSR_MARKS_ECHOED ||
			       marks->state == VSR_MARKS_CLEARING);

	if (ece) {
		/* An echo from before our mark is of a real one, which TCP must answer. */
		bool ours = reached && !one_by_one;

		marks->state = ours ? VSR_MARKS_ECHOED : VSR_MARKS_IDLE;
		marks->silences = 0;
		marks->tested = true;
		return ours;
	}
	if (!vsr_before(ack, marks->range.end)) {
		/* The marked burst may have been lost. */
		marks->silences += retransmits == marks->retransmits;
		marks->state = marks->silences < SILENCES_MAX ? VSR_MARKS_IDLE : VSR_MARKS_HIDDEN;
	}
	return false;
}

bool vsr_marks_send_counted(struct vsr_marks *marks, struct vsr_seq_range burst, u32 size,
			    bool calm, u16 retransmits)
{
	if (vsr_marks_send(marks, burst, false, calm, retransmits) != VSR_MARKS_ADD_CE)
		return false;
	if (burst.end - burst.start > size)
		marks->range.end = burst.start + size;
	return true;
}

void vsr_marks_receive_count(struct vsr_marks *marks, u32 ack, bool stepped, u16 retransmits)
{
	if (marks->state == VSR_MARKS_SET && stepped && vsr_before(marks->range.start, ack)) {
		marks->own++;
		marks->own_bytes += marks->range.end - marks->range.start;
	}
	vsr_marks_receive(marks, ack, stepped, retransmits, true);
}

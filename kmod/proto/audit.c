// SPDX-License-Identifier: GPL-2.0
#include "audit.h"

void vsr_audit_init(struct vsr_audit *audit, u32 next_seq, u32 random)
{
	*audit = (struct vsr_audit){ .sent_end = next_seq, .exempt = VSR_AUDIT_EXEMPT };
	vsr_audit_schedule(audit, VSR_AUDIT_SHORT_GAP, random);
}

void vsr_audit_schedule(struct vsr_audit *audit, u32 gap, u32 random)
{
	audit->countdown = (u64)gap * random >> 32;
}

/* Returns how many bytes at the end of @burst are both new and not exempt. */
static u32 count_eligible(struct vsr_audit *audit, struct vsr_seq_range burst, u32 queued)
{
	u32 fresh, exempt;

	if (!vsr_before(audit->sent_end, burst.end))
		return 0;
	fresh = min(burst.end - audit->sent_end, burst.end - burst.start);
	audit->sent_end = burst.end;

	/* A request alone must not start a response, or a liar would keep sending them. */
	if (audit->drained && audit->asked)
		audit->exempt = VSR_AUDIT_EXEMPT;
	audit->drained = !queued;
	audit->asked = false;

	exempt = min(audit->exempt, fresh);
	audit->exempt -= exempt;
	return fresh - exempt;
}

bool vsr_audit_send(struct vsr_audit *audit, struct vsr_seq_range burst, u32 size, u32 queued,
		    struct vsr_seq_range *hole)
{
	s32 eligible = count_eligible(audit, burst, queued);
	u32 len = burst.end - burst.start, start, end;
	s32 countdown = audit->countdown;

	audit->countdown = max(countdown - eligible, -VSR_AUDIT_PATIENCE);
	if (!eligible || countdown >= eligible)
		return false;

	start = roundup(len - eligible + max(countdown, 0), size);
	if (start >= len)
		return false;
	end = min(start + size, len);
	if (len - end + queued < VSR_AUDIT_FOLLOWERS * size && countdown > -VSR_AUDIT_PATIENCE)
		return false;

	hole->start = burst.start + start;
	hole->end = burst.start + end;
	return true;
}

bool vsr_probe_is_claimed(struct vsr_probe *probe, const struct vsr_audit *audit, u32 ack,
			  const struct vsr_options *opts)
{
	/* One more, for a FIN. TCP believes nothing beyond that, so it is no evidence. */
	u32 limit = audit->sent_end + 1;
	unsigned int i;

	if (vsr_before(limit, ack))
		return false;
	if (vsr_before(probe->hole.start, ack))
		return true;

	for (i = 0; i < opts->num_sacks; i++) {
		struct vsr_seq_range block = opts->sack[i];

		if (!vsr_before(block.start, block.end) || vsr_before(limit, block.end))
			continue;
		if (vsr_probe_touches(probe, block))
			return true;
		probe->reported |= !vsr_before(block.start, probe->hole.end);
	}

	/* Without SACK, a duplicate ACK is the report. */
	if (ack == probe->hole.start) {
		probe->reported |= probe->reached;
		probe->reached = true;
	}
	return false;
}

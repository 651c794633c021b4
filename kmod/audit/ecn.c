// SPDX-License-Identifier: GPL-2.0
/* Decides when to set a CE mark, and tracks it until the peer stops echoing it. */
#include <linux/kernel.h>

#include "ecn.h"

/* Apple's stacks turn ECN off for an hour if a connection's first segments are marked. */
#define GAP_MIN		(32 * 1024)
#define FIRST_GAP	(64 * 1024)
#define GAP		(4 * 1024 * 1024)
/* Where each CE mark is echoed only once, that one ACK can be lost. */
#define SILENCES_MAX	2
/* One for a marked copy, and one for a marked segment. */
#define FIRST_ECHOES	2

void vsr_ecn_draw(struct vsr_ecn_test *ecn, u32 random)
{
	u32 gap = ecn->echoes == FIRST_ECHOES ? GAP : FIRST_GAP;

	ecn->countdown = ecn->silences ? 1 : GAP_MIN + random % gap;
}

enum vsr_ecn_action vsr_ecn_note_burst(struct vsr_ecn_test *ecn, struct vsr_seq_range burst,
				       u32 size, bool has_cwr, bool may_mark, u16 retransmits)
{
	u32 len = burst.end - burst.start;

	if (ecn->state == VSR_ECN_ECHOED || (ecn->state == VSR_ECN_SET && has_cwr)) {
		ecn->state = VSR_ECN_CLEARING;
		ecn->cwr_seq = burst.start;
		return VSR_ECN_ADD_CWR;
	}
	if (ecn->state != VSR_ECN_IDLE)
		return VSR_ECN_LEAVE;
	if (ecn->countdown > len) {
		ecn->countdown -= len;
		return VSR_ECN_LEAVE;
	}
	ecn->countdown = 1;
	if (!may_mark || has_cwr)
		return VSR_ECN_LEAVE;
	ecn->state = VSR_ECN_SET;
	ecn->range = (struct vsr_seq_range){ burst.start, burst.start + min(len, size) };
	ecn->retransmits = retransmits;
	return ecn->echoes ? VSR_ECN_MARK_FIRST : VSR_ECN_MARK_COPY;
}

static void end_test(struct vsr_ecn_test *ecn)
{
	ecn->state = ecn->silences < SILENCES_MAX ? VSR_ECN_IDLE : VSR_ECN_HIDDEN;
	ecn->countdown = 0;
}

/* ECE from before our CE mark signals real congestion, so TCP must see it. */
static bool note_echo(struct vsr_ecn_test *ecn, const struct vsr_ecn_ack *in)
{
	bool ours = in->overtook || vsr_before(ecn->range.start, in->ack);

	ecn->silences = 0;
	ecn->echoes = ours ? min(ecn->echoes + 1, FIRST_ECHOES) : FIRST_ECHOES;
	if (ours && !in->accurate) {
		ecn->state = VSR_ECN_ECHOED;
		return true;
	}
	if (ours) {
		ecn->own++;
		ecn->own_bytes += ecn->range.end - ecn->range.start;
	}
	end_test(ecn);
	return false;
}

bool vsr_ecn_note_ack(struct vsr_ecn_test *ecn, const struct vsr_ecn_ack *in)
{
	if (ecn->state == VSR_ECN_CLEARING && vsr_before(ecn->cwr_seq, in->ack))
		end_test(ecn);
	if (ecn->state != VSR_ECN_SET)
		return in->echo && vsr_ecn_is_running(ecn);
	if (in->echo)
		return note_echo(ecn, in);
	if (vsr_before(in->ack, ecn->range.end))
		return false;
	if (in->retransmits == ecn->retransmits)
		ecn->silences++;
	else
		ecn->echoes = 0;	/* the marked segment may have been dropped for its mark */
	end_test(ecn);
	return false;
}

// SPDX-License-Identifier: GPL-2.0
/* Segments that an honest connection must survive, as from a blind third party. */
#include "liar.h"

/* Beyond any window, yet still ahead in sequence space. */
#define FAR_AHEAD	0x50000000U

static struct segment stray_segment(void)
{
	struct claim claim = claim_upto(claim_honest((struct range){}).ack);
	struct segment seg = conn_segment(&claim);

	if (cfg.stray >= STRAY_DATA_WINDOW) {
		/* The edges of the next real segment, so that recording it spoils a proof. */
		seg = sender_segment(conn.snd_max, sender_mss(), &claim);
		seg.tag ^= 1;
	}
	switch (cfg.stray) {
	case STRAY_WRONG_PROOF:
	case STRAY_WRONG_PROOF_CSUM:
		seg.proof.y ^= 1;
		seg.wrap = cfg.stray == STRAY_WRONG_PROOF ? WRAP_INEXACT : WRAP_BAD_CHECKSUM;
		break;
	case STRAY_NO_OPTION:
	case STRAY_NO_OPTION_CSUM:
		seg.has_proof = false;
		seg.wrap = cfg.stray == STRAY_NO_OPTION ? WRAP_INEXACT : WRAP_BAD_CHECKSUM;
		break;
	case STRAY_ACK_UNSENT:
	case STRAY_ACK_UNSENT_CSUM:
		seg.ack += FAR_AHEAD;
		seg.wrap = cfg.stray == STRAY_ACK_UNSENT ? WRAP_INEXACT : WRAP_BAD_CHECKSUM;
		break;
	case STRAY_SYN:
		seg = (struct segment){ .seq = seg.seq + 101, .flags = TCP_SYN, .mss = cfg.mss };
		break;
	case STRAY_RST:
		seg = (struct segment){ .seq = seg.seq + FAR_AHEAD, .flags = TCP_RST };
		break;
	case STRAY_DATA_WINDOW:
		seg.seq += FAR_AHEAD;
		break;
	case STRAY_DATA_CSUM:
		seg.wrap = WRAP_BAD_CHECKSUM;
		break;
	case STRAY_DATA_ACK:
		seg.ack += FAR_AHEAD;
		break;
	}
	return seg;
}

/* A host that only sends has no other reason for a pure ACK. */
void stray_input(const struct segment *seg)
{
	if (seg->has_proof && !seg->len && !(seg->flags & TCP_FIN) && !conn.fin_acked)
		res.strays_answered = min(res.strays_answered + 1, res.strays);
}

u64 stray_timer(void)
{
	u64 progress = max(conn.high, res.uploaded);
	static u64 next;

	if (res.strays == cfg.strays || !progress || progress < cfg.after || res.fin)
		return NEVER;
	if (conn.now >= next) {
		struct segment seg = stray_segment();

		segment_send(&seg);
		res.strays++;
		next = conn.now + cfg.stray_gap_ms * MSEC;
	}
	return next;
}

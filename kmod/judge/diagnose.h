/* SPDX-License-Identifier: GPL-2.0 */
/* Tells a liar's failed proof from one that the path has spoilt. */
#ifndef _VSR_DIAGNOSE_H
#define _VSR_DIAGNOSE_H

#include "state/flow.h"

enum vsr_diagnosis {
	VSR_LACKS_TAG,		/* the peer claims a segment that it never got */
	VSR_HAS_ALL_TAGS,	/* the claim is true, and the path has changed the payload */
	VSR_UNCLEAR,		/* the path may have cut the data anew, or the log has a gap */
};

/* For a valid @claim. The peer notices a merge that exceeds @max_segment. Holds the flow's lock. */
enum vsr_diagnosis vsr_diagnose(const struct vsr_session *session, const struct vsr_claim *claim,
				const struct vsr_proof *proof, unsigned int max_segment);

#endif

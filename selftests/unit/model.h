/* SPDX-License-Identifier: GPL-2.0 */
/* A ledger beside a model that forgets nothing. Each operation compares the two. */
#ifndef UNIT_MODEL_H
#define UNIT_MODEL_H

#include "host.h"
#include "kmod/proto/ledger.h"

#define MODEL_OFFSETS 8192

struct model {
	struct vsr_ledger ledger;
	u16 parent[MODEL_OFFSETS];	/* offsets that segments join have one root */
	bool exact;			/* the ledger has had no reason to forget */
};

void model_init(struct model *model);
bool model_add(struct model *model, int start, int end);
s64 model_ack(struct model *model, int limit);
/* Returns an empty range if nothing is proven. */
struct vsr_range model_prove(struct model *model, int start, int end);
void model_shrink(struct model *model);
/* Checks every edge, which the operations above are too frequent to do. */
void model_verify(struct model *model);

#endif

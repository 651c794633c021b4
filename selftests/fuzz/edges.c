// SPDX-License-Identifier: GPL-2.0
/* The ledger, against its model. Input: operations of four bytes (kind, offset, length). */
#include "../unit/model.h"
#include "input.h"

enum { ADD, ACK, PROVE, SHRINK, TOGGLE_MEMORY, SCATTER, RUN, EXTEND, KINDS };

/* Enough to fill the largest ledger, and few enough to keep a run short. */
#define BULK_MAX 1500

void fuzz(struct input *input)
{
	static struct model model;
	int bulk = BULK_MAX;

	model_init(&model);
	while (input->len) {
		u32 kind = take(input, 1) % KINDS;
		int start = take(input, 2) % (MODEL_OFFSETS / 2);
		int len = take(input, 1) + 1;

		switch (kind) {
		case ADD:
			model_add(&model, start, start + len);
			break;
		case ACK:
			model_ack(&model, start);
			break;
		case PROVE:
			model_prove(&model, start, start + len - 1);
			break;
		case SHRINK:
			model_shrink(&model);
			break;
		case TOGGLE_MEMORY:
			host.no_memory = !host.no_memory;
			break;
		case SCATTER:
		case RUN:
			for (; len && bulk; len--, bulk--, start += kind == RUN ? 1 : 3)
				model_add(&model, start, start + 1);
			break;
		case EXTEND:
			start = model.ledger.acked;
			if (start + len >= MODEL_OFFSETS)
				break;
			model_add(&model, start, start + len);
			expect(model_ack(&model, start + len) == start + len);
			break;
		}
	}
	model_verify(&model);
	vsr_ledger_destroy(&model.ledger);
}

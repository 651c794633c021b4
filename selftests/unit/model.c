// SPDX-License-Identifier: GPL-2.0
#include "model.h"

/* Like a real one, the proof of a range is the sum of a value at each of its ends. */
static struct vsr_proof proof_of(u64 start, u64 end)
{
	u64 a = start * 0x9e3779b97f4a7c15 ^ end * 0x9e3779b97f4a7c15;
	u64 b = start * 0xd6e8feb86659fd93 ^ end * 0xd6e8feb86659fd93;

	return (struct vsr_proof){ { a, b >> 48 }, { b, a >> 48 } };
}

static u16 root(struct model *model, s64 offset)
{
	expect(offset >= 0 && offset < MODEL_OFFSETS);
	while (model->parent[offset] != offset) {
		model->parent[offset] = model->parent[model->parent[offset]];
		offset = model->parent[offset];
	}
	return offset;
}

static bool joined(struct model *model, s64 a, s64 b)
{
	return root(model, a) == root(model, b);
}

void model_init(struct model *model)
{
	vsr_ledger_init(&model->ledger);
	for (int i = 0; i < MODEL_OFFSETS; i++)
		model->parent[i] = i;
	model->exact = true;
}

bool model_add(struct model *model, int start, int end)
{
	struct vsr_ledger *ledger = &model->ledger;
	struct vsr_proof segment = proof_of(start, end);
	bool added;

	if (ledger->count + 2 > ledger->capacity &&
	    (ledger->acked || host.no_memory || ledger->capacity == VSR_LEDGER_MAX))
		model->exact = false;
	added = vsr_ledger_add(ledger, (struct vsr_range){ start, end }, &segment);
	expect(added || (!model->exact && start != ledger->acked));
	expect(ledger->count <= ledger->capacity && ledger->capacity <= VSR_LEDGER_MAX);
	if (added)
		model->parent[root(model, end)] = root(model, start);
	return added;
}

s64 model_ack(struct model *model, int limit)
{
	s64 before = model->ledger.acked, acked;
	struct vsr_proof proof;

	vsr_ledger_ack(&model->ledger, limit, &proof);
	acked = model->ledger.acked;
	expect(acked >= before && acked <= max(before, limit));
	expect(joined(model, 0, acked) && same_proof(proof, proof_of(0, acked)));
	for (s64 offset = acked + 1; model->exact && offset <= limit; offset++)
		expect(!joined(model, 0, offset));
	return acked;
}

struct vsr_range model_prove(struct model *model, int start, int end)
{
	struct vsr_range range = { start, end };
	struct vsr_proof proof = proof_of(0, 1);
	bool proven = vsr_ledger_prove(&model->ledger, &range, &proof);
	struct vsr_proof expected = proof_of(0, 1), term = proof_of(range.start, range.end);

	if (model->exact && start < end && joined(model, start, end))
		expect(proven && range.start == start && range.end == end);
	if (proven) {
		expect(start <= range.start && range.start < range.end && range.end <= end);
		expect(joined(model, range.start, range.end));
		vsr_proof_add(&expected, &term);
	}
	expect(same_proof(proof, expected));
	return proven ? range : (struct vsr_range){};
}

void model_shrink(struct model *model)
{
	if (model->ledger.acked && model->ledger.capacity > VSR_LEDGER_EMBEDDED)
		model->exact = false;
	vsr_ledger_shrink(&model->ledger);
}

void model_verify(struct model *model)
{
	const struct vsr_ledger *ledger = &model->ledger;
	const struct vsr_edge *edge = ledger->edge;
	bool has_acked = edge[0].offset == ledger->acked;

	for (unsigned int i = 1; i < ledger->count; i++) {
		expect(edge[i - 1].offset < edge[i].offset);
		has_acked |= edge[i].offset == ledger->acked;
		model_prove(model, edge[i - 1].offset, edge[i].offset);
	}
	expect(has_acked);
	expect(host.allocated - host.freed == (edge != ledger->embedded));
}

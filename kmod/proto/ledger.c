// SPDX-License-Identifier: GPL-2.0
/* Joins the edges of received segments into groups, in bounded memory. */
#include <linux/slab.h>
#include <linux/string.h>

#include "ledger.h"

/* The group of offset 0, whose sums are proofs of the whole prefix. */
#define PREFIX 0
/* Edges kept below the last ACK, where a retransmission may still start. */
#define HISTORY 2

static void *plain_alloc(struct vsr_ledger *ledger, size_t size)
{
	return kmalloc_array(size, 1, GFP_ATOMIC | __GFP_NOWARN);
}

static void plain_free(void *edges, size_t size)
{
	kfree(edges);
}

static const struct vsr_ledger_memory plain_memory = { plain_alloc, plain_free };

void vsr_ledger_init(struct vsr_ledger *ledger)
{
	ledger->memory = &plain_memory;
	ledger->edge = ledger->embedded;
	ledger->edge[0] = (struct vsr_edge){ .group = PREFIX };
	ledger->count = 1;
	ledger->capacity = VSR_LEDGER_EMBEDDED;
	ledger->acked = 0;
	ledger->last_group = PREFIX;
}

void vsr_ledger_destroy(struct vsr_ledger *ledger)
{
	if (ledger->edge != ledger->embedded)
		ledger->memory->free(ledger->edge, ledger->capacity * sizeof(*ledger->edge));
}

/* The index of the first edge at or above @offset; the count if there is none. */
static unsigned int position(const struct vsr_ledger *ledger, s64 offset)
{
	unsigned int low = 0, high = ledger->count - 1;

	/* Data in order only ever asks about the last edge. */
	if (offset >= ledger->edge[high].offset)
		return high + (offset > ledger->edge[high].offset);
	while (low < high) {
		unsigned int middle = (low + high) / 2;

		if (ledger->edge[middle].offset < offset)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static struct vsr_edge *find(const struct vsr_ledger *ledger, s64 offset)
{
	unsigned int i = position(ledger, offset);

	return i < ledger->count && ledger->edge[i].offset == offset ? &ledger->edge[i] : NULL;
}

static void insert(struct vsr_ledger *ledger, const struct vsr_edge *edge)
{
	unsigned int i = position(ledger, edge->offset);

	if (i < ledger->count)
		memmove(&ledger->edge[i + 1], &ledger->edge[i],
			(ledger->count - i) * sizeof(*edge));
	ledger->edge[i] = *edge;
	ledger->count++;
}

static void forget(struct vsr_ledger *ledger, unsigned int first, unsigned int count)
{
	ledger->count -= count;
	memmove(&ledger->edge[first], &ledger->edge[first + count],
		(ledger->count - first) * sizeof(*ledger->edge));
}

static void forget_history(struct vsr_ledger *ledger)
{
	unsigned int below = position(ledger, ledger->acked);

	if (below > HISTORY)
		forget(ledger, 0, below - HISTORY);
}

/* Forgets every second edge within each run of one group, but never a run's first or last. */
static void thin_out(struct vsr_ledger *ledger)
{
	struct vsr_edge *edge = ledger->edge;
	unsigned int i, kept = 1;
	bool skipped = false;

	for (i = 1; i < ledger->count; i++) {
		skipped = !skipped && i + 1 < ledger->count && edge[i].offset != ledger->acked &&
			  edge[i].group == edge[kept - 1].group &&
			  edge[i].group == edge[i + 1].group;
		if (!skipped)
			edge[kept++] = edge[i];
	}
	ledger->count = kept;
}

/* In a full ledger that cannot be thinned, some edge is outside the prefix. */
static void forget_farthest(struct vsr_ledger *ledger)
{
	unsigned int i = ledger->count;

	while (i--) {
		if (ledger->edge[i].group != PREFIX) {
			forget(ledger, i, 1);
			return;
		}
	}
}

static void move_to(struct vsr_ledger *ledger, struct vsr_edge *edge, unsigned int capacity)
{
	memcpy(edge, ledger->edge, ledger->count * sizeof(*edge));
	vsr_ledger_destroy(ledger);
	ledger->edge = edge;
	ledger->capacity = capacity;
}

static bool grow(struct vsr_ledger *ledger)
{
	unsigned int capacity = min_t(unsigned int, ledger->capacity * 4, VSR_LEDGER_MAX);
	struct vsr_edge *edge;

	if (capacity == ledger->capacity)
		return false;
	edge = ledger->memory->alloc(ledger, capacity * sizeof(*edge));
	if (edge)
		move_to(ledger, edge, capacity);
	return edge;
}

static unsigned int free_slots(const struct vsr_ledger *ledger)
{
	return ledger->capacity - ledger->count;
}

/* Aims to free a quarter of the slots, so that the cost is spread over many segments. */
static void reclaim_slots(struct vsr_ledger *ledger)
{
	forget_history(ledger);
	if (free_slots(ledger) < ledger->capacity / 4 && !grow(ledger))
		thin_out(ledger);
}

static void join(struct vsr_ledger *ledger, const struct vsr_edge *a, const struct vsr_edge *b,
		 const struct vsr_proof *segment)
{
	u32 into = min(a->group, b->group), from = max(a->group, b->group);
	struct vsr_proof shift = *segment;
	unsigned int i;

	if (into == from)
		return;
	vsr_proof_add(&shift, &a->sum);
	vsr_proof_add(&shift, &b->sum);
	for (i = 0; i < ledger->count; i++) {
		if (ledger->edge[i].group == from) {
			ledger->edge[i].group = into;
			vsr_proof_add(&ledger->edge[i].sum, &shift);
		}
	}
}

/* Adds the edge at @offset, which @segment joins to @known. */
static bool extend(struct vsr_ledger *ledger, struct vsr_edge known, s64 offset,
		   const struct vsr_proof *segment)
{
	if (!free_slots(ledger) && known.group == PREFIX)
		forget_farthest(ledger);
	if (!free_slots(ledger))
		return false;
	known.offset = offset;
	vsr_proof_add(&known.sum, segment);
	insert(ledger, &known);
	return true;
}

static bool start_group(struct vsr_ledger *ledger, struct vsr_range range,
			const struct vsr_proof *segment)
{
	struct vsr_edge start = { .offset = range.start };

	if (free_slots(ledger) < 2)
		return false;
	if (++ledger->last_group == PREFIX)
		ledger->last_group++;
	start.group = ledger->last_group;
	insert(ledger, &start);
	return extend(ledger, start, range.end, segment);
}

bool vsr_ledger_add(struct vsr_ledger *ledger, struct vsr_range range,
		    const struct vsr_proof *segment)
{
	const struct vsr_edge *start, *end;

	if (range.start < 0 || range.end <= ledger->edge[0].offset)
		return true;
	if (free_slots(ledger) < 2)
		reclaim_slots(ledger);

	start = find(ledger, range.start);
	end = find(ledger, range.end);
	if (start && end) {
		join(ledger, start, end, segment);
		return true;
	}
	if (start)
		return extend(ledger, *start, range.end, segment);
	if (end)
		return extend(ledger, *end, range.start, segment);
	return start_group(ledger, range, segment);
}

void vsr_ledger_ack(struct vsr_ledger *ledger, s64 limit, struct vsr_proof *proof)
{
	unsigned int i = position(ledger, max(limit, ledger->acked) + 1) - 1;

	while (ledger->edge[i].group != PREFIX)
		i--;
	ledger->acked = ledger->edge[i].offset;
	*proof = ledger->edge[i].sum;
}

bool vsr_ledger_prove(const struct vsr_ledger *ledger, struct vsr_range *range,
		      struct vsr_proof *proof)
{
	const struct vsr_edge *first = &ledger->edge[position(ledger, range->start)];
	const struct vsr_edge *past = &ledger->edge[position(ledger, range->end + 1)];
	const struct vsr_edge *start = first, *end;

	if (past - first < 2)
		return false;

	/* Keep the upper end, which SACKs the newest data; failing that, the lower one. */
	end = past - 1;
	while (start->group != end->group)
		start++;
	if (start == end) {
		start = first;
		while (end->group != start->group)
			end--;
	}
	if (start == end)
		return false;

	range->start = start->offset;
	range->end = end->offset;
	vsr_proof_add(proof, &start->sum);
	vsr_proof_add(proof, &end->sum);
	return true;
}

void vsr_ledger_shrink(struct vsr_ledger *ledger)
{
	if (ledger->edge == ledger->embedded)
		return;
	forget_history(ledger);
	if (ledger->count <= VSR_LEDGER_EMBEDDED / 2)
		move_to(ledger, ledger->embedded, VSR_LEDGER_EMBEDDED);
}

void vsr_ledger_keep_prefix(struct vsr_ledger *ledger)
{
	unsigned int acked, last;

	if (ledger->edge == ledger->embedded)
		return;
	forget_history(ledger);
	acked = position(ledger, ledger->acked);
	for (last = ledger->count - 1; ledger->edge[last].group != PREFIX;)
		last--;
	/* TCP may yet acknowledge all of the prefix, so its end stays too. */
	ledger->count = acked + 1;
	if (last > acked)
		ledger->edge[ledger->count++] = ledger->edge[last];
	move_to(ledger, ledger->embedded, VSR_LEDGER_EMBEDDED);
}

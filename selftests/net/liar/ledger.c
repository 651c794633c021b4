// SPDX-License-Identifier: GPL-2.0
/*
 * What arrived, and what of it can be proven. The two differ when a
 * retransmission is cut differently: a range is provable only if a chain of
 * segments joins its edges.
 */
#include "liar.h"

/* When a table fills, its lower half is far behind the window and is forgotten. */
#define CAPACITY	65536

/* A segment edge, the lowest edge that it is joined to, and the sum between them. */
struct edge {
	u64 off, root;
	struct proof sum;
};

static struct range held[CAPACITY];	/* sorted, neither overlapping nor touching */
static struct edge edges[CAPACITY];	/* sorted; starts with offset 0 */
static size_t nheld, nedges = 1;
static u64 prefix;

/* The first range that ends at or above @off. */
static size_t held_search(u64 off)
{
	size_t low = 0, high = nheld;

	while (low < high) {
		size_t mid = (low + high) / 2;

		if (held[mid].end < off)
			low = mid + 1;
		else
			high = mid;
	}
	return low;
}

/* Returns how many of the bytes are new. */
u64 held_add(struct range r)
{
	size_t first, last;
	u64 known = 0;

	if (nheld == CAPACITY) {
		nheld /= 2;
		memcpy(held, held + nheld, nheld * sizeof(*held));
	}
	first = held_search(r.start);
	for (last = first; last < nheld && held[last].start <= r.end; last++) {
		known += held[last].end - held[last].start;
		r.start = min(r.start, held[last].start);
		r.end = max(r.end, held[last].end);
	}
	memmove(held + first + 1, held + last, (nheld - last) * sizeof(*held));
	nheld = nheld + 1 - (last - first);
	held[first] = r;
	return r.end - r.start - known;
}

/* The unbroken range that touches @off, or an empty one there. */
struct range held_around(u64 off)
{
	size_t i = held_search(off);

	return i < nheld && held[i].start <= off ? held[i] : (struct range){ off, off };
}

/* Where the hole at @off ends. */
u64 held_next(u64 off)
{
	size_t i = held_search(off + 1);

	return i < nheld ? held[i].start : off;
}

/* The last edge at or below @off. */
static struct edge *edge_below(u64 off)
{
	size_t low = 0, high = nedges - 1;

	while (low < high) {
		size_t mid = (low + high + 1) / 2;

		if (edges[mid].off > off)
			high = mid - 1;
		else
			low = mid;
	}
	return edges + low;
}

static struct edge edge_get(u64 off)
{
	struct edge *e = edge_below(off);

	if (e->off != off) {
		e++;
		memmove(e + 1, e, (edges + nedges++ - e) * sizeof(*e));
		*e = (struct edge){ .off = off, .root = off };
	}
	return *e;
}

static void proof_add(struct proof *to, struct proof other)
{
	to->x ^= other.x;
	to->y ^= other.y;
}

/* Returns false if the segment contradicts others that cover the same range. */
bool ledger_add(struct range r, struct proof sum)
{
	struct edge a, b;
	u64 keep, drop;

	if (nedges + 2 > CAPACITY) {
		nedges -= CAPACITY / 2;
		memmove(edges + 1, edges + 1 + CAPACITY / 2, (nedges - 1) * sizeof(*edges));
	}
	a = edge_get(r.start);
	b = edge_get(r.end);
	proof_add(&sum, a.sum);
	proof_add(&sum, b.sum);
	if (a.root == b.root)
		return !sum.x && !sum.y;

	keep = min(a.root, b.root);
	drop = max(a.root, b.root);
	for (struct edge *e = edge_below(drop); e < edges + nedges; e++) {
		if (e->root != drop)
			continue;
		e->root = keep;
		proof_add(&e->sum, sum);
		if (!keep)
			prefix = max(prefix, e->off);
	}
	return true;
}

u64 ledger_prefix(void)
{
	return prefix;
}

/* The widest provable range that has @edge among its segments' edges. */
struct range ledger_block(u64 edge)
{
	const struct edge *e = edge_below(edge), *top = edge_below(held_around(edge).end);

	while (top->root != e->root)
		top--;
	return (struct range){ e->root, top->off };
}

/* Adds @r to @proof. For a range that is not provable, this is a liar's best try. */
void ledger_prove(struct proof *proof, struct range r)
{
	proof_add(proof, edge_below(r.start)->sum);
	proof_add(proof, edge_below(r.end)->sum);
}

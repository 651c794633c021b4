// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "model.h"
#include "test.h"

static struct model model;

static void finish(void)
{
	model_verify(&model);
	vsr_ledger_destroy(&model.ledger);
}

static void scatter(int from, int count)
{
	for (int i = 0; i < count; i++)
		model_add(&model, from + 2 * i, from + 2 * i + 1);
}

TEST(overlap_is_no_proof)
{
	model_init(&model);
	model_add(&model, 0, 1448);
	model_add(&model, 1000, 2000);
	expect(model_ack(&model, 2000) == 1448);
	model_add(&model, 1000, 1448);
	expect(model_ack(&model, 2000) == 2000);
	finish();
}

TEST(data_in_order_allocates_nothing)
{
	model_init(&model);
	for (int end = 1; end < MODEL_OFFSETS; end++) {
		model_add(&model, end - 1, end);
		if (end % 4 == 0)
			expect(model_ack(&model, end) == end);
	}
	expect(!host.allocated);
	finish();
}

TEST(scattered_bytes_are_bounded_and_the_prefix_can_still_grow)
{
	for (int failing = 1; failing >= 0; failing--) {
		host.no_memory = failing;
		model_init(&model);
		scatter(3000, 2000);
		expect(!model_add(&model, 8000, 8001) && host.refused);
		expect(host.largest == (failing ? 0 : 32 << 10));
		for (int end = 1; end < 3000; end++) {
			expect(model_add(&model, end - 1, end));
			if (end % 100 == 0)
				expect(model_ack(&model, end) == end);
		}
		finish();
	}
}

TEST(a_long_run_behind_a_hole_keeps_its_ends)
{
	for (int failing = 0; failing <= 1; failing++) {
		host.no_memory = failing;
		model_init(&model);
		for (int end = 11; end <= 5000; end++) {
			expect(model_add(&model, end - 1, end));
			expect(model_prove(&model, 10, end).start == 10);
		}
		model_add(&model, 0, 10);
		expect(model_ack(&model, 5000) == 5000);
		finish();
	}
}

TEST(memory_is_given_back)
{
	model_init(&model);
	scatter(1, 100);
	model_shrink(&model);
	expect(host.allocated > host.freed);
	scatter(0, 100);
	expect(model_ack(&model, 200) == 200);
	model_shrink(&model);
	expect(host.allocated == host.freed);
	/* A retransmission may start a little below the ACK. */
	model_add(&model, 198, 210);
	expect(model_ack(&model, 210) == 210);
	finish();
}

TEST(an_idle_ledger_keeps_only_its_prefix)
{
	for (int acked = 0; acked <= 50; acked += 10) {
		model_init(&model);
		for (int end = 1; end <= 50; end++)
			model_add(&model, end - 1, end);
		scatter(51, 300);
		expect(model_ack(&model, acked) == acked);
		vsr_ledger_keep_prefix(&model.ledger);
		model.exact = false;
		expect(host.allocated == host.freed);
		expect(model_ack(&model, 1000) == 50);
		/* What was forgotten is proven once it has been sent again. */
		model_add(&model, 50, 700);
		expect(model_ack(&model, 1000) == 700);
		finish();
	}
}

static size_t lent;

static void *lend(struct vsr_ledger *ledger, size_t size)
{
	if (lent + size > 8192)
		return NULL;
	lent += size;
	return malloc(size);
}

static void take_back(void *edges, size_t size)
{
	lent -= size;
	free(edges);
}

TEST(a_ledger_grows_only_as_its_owner_allows)
{
	static const struct vsr_ledger_memory memory = { lend, take_back };

	model_init(&model);
	model.ledger.memory = &memory;
	model.exact = false;
	scatter(1, 1000);
	expect(lent == 4096 && !host.allocated);
	expect(model_add(&model, 0, 2000) && model_ack(&model, 2000) == 2000);
	vsr_ledger_destroy(&model.ledger);
	expect(!lent);
}

TEST(bytes_before_the_stream_are_ignored)
{
	struct vsr_proof segment = {};

	model_init(&model);
	expect(vsr_ledger_add(&model.ledger, (struct vsr_range){ -1, 5 }, &segment));
	expect(model.ledger.count == 1);
	finish();
}

TEST(a_wrapped_group_number_is_not_the_prefix)
{
	model_init(&model);
	model.ledger.last_group = UINT32_MAX - 1;
	scatter(2, 4);
	expect(model_ack(&model, 100) == 0);
	finish();
}

TEST(random_operations_agree_with_the_model)
{
	for (int round = 0; round < 200; round++) {
		int span = 8 << round % 9, longest = 1 + random_below(12);

		model_init(&model);
		for (int i = 0; i < 2 * span; i++) {
			int start = random_below(span), end = start + 1 + random_below(longest);

			host.no_memory = round % 4 == 0 && !one_in(50);
			model_add(&model, start, end);
			model_prove(&model, random_below(span), end);
			if (one_in(8))
				model_ack(&model, random_below(i + 1));
			if (one_in(64))
				model_shrink(&model);
		}
		finish();
	}
	expect(host.refused && host.largest == 32 << 10);
}

TEST(a_duplicate_that_differs_changes_nothing)
{
	struct vsr_proof changed = { .x.low = 1 };

	model_init(&model);
	model_add(&model, 0, 10);
	expect(vsr_ledger_add(&model.ledger, (struct vsr_range){ 0, 10 }, &changed));
	expect(model_ack(&model, 10) == 10);
	finish();
}

TEST(old_duplicates_take_no_slots)
{
	s64 oldest;

	model_init(&model);
	for (int end = 1; end <= 100; end++) {
		model_add(&model, end - 1, end);
		model_ack(&model, end);
	}
	oldest = model.ledger.edge[0].offset;
	scatter(0, 30);
	expect(oldest > 60 && model.ledger.edge[0].offset == oldest && !host.allocated);
	finish();
}

TEST(no_edge_of_the_prefix_is_evicted)
{
	host.no_memory = true;
	model_init(&model);
	model_add(&model, 0, 1000);
	scatter(2, VSR_LEDGER_EMBEDDED);
	expect(model_add(&model, 1000, 1001));
	expect(model_ack(&model, 1000) == 1000);
	finish();
}

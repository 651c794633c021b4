// SPDX-License-Identifier: GPL-2.0
/* The space of strategies, and a search in it for the highest gain. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sim.h"

#define RUNS_TO_CLIMB	3
#define RUNS_TO_CONFIRM	24

const struct scenario demo = {
	.mbit = 10, .rtt_ms = 40, .queue = 150,
	.mss = 1448, .window = 4 * MIB, .sack = 1, .dsack = 1, .answers = 1,
	.seconds = 600, .conns = 1, .parallel = 1, .addresses = 1, .size = ENDLESS,
	.lie_bytes = ENDLESS, .speed = 2000, .hide = 100,
};

#define FIELD(name, ...) { #name, offsetof(struct scenario, name),	\
	ARRAY_SIZE(((u32[]){ __VA_ARGS__ })), { __VA_ARGS__ } }

/* The values are in order, from the least to the most. */
static const struct field {
	const char *name;
	size_t offset, count;
	u32 values[8];
} fields[] = {
	FIELD(mbit, 2, 10, 100, 1000),
	FIELD(rtt_ms, 2, 10, 40, 160),
	FIELD(queue, 25, 150, 800, 6400),
	FIELD(rate_based, 0, 1),
	FIELD(gateway, 0, 1),
	FIELD(mss, 8, 140, 524, 1448),
	FIELD(window, 8 * KIB, 64 * KIB, 256 * KIB, MIB, 4 * MIB),
	FIELD(sack, 0, 1),
	FIELD(dsack, 0, 1),
	FIELD(discards, 0, 1),
	FIELD(answers, 0, 1, 2),
	FIELD(seconds, 2, 10, 60, 600),
	FIELD(conns, 1, 4, 16, 64, ENDLESS),
	FIELD(parallel, 1, 4, 16, MAX_PARALLEL),
	FIELD(addresses, 1, 256),
	FIELD(size, 16 * KIB, 64 * KIB, 256 * KIB, MIB, 4 * MIB, 16 * MIB, ENDLESS),
	FIELD(lie, LIE_NONE, LIE_CONCEAL, LIE_AHEAD, LIE_SACK, LIE_REPORT, LIE_DUPACKS),
	FIELD(cue, CUE_BYTES, CUE_HOLE, CUE_CHALLENGE, CUE_TOGETHER),
	FIELD(honest_bytes, 0, 16 * KIB, 64 * KIB, 256 * KIB, MIB, 4 * MIB, 16 * MIB),
	FIELD(lie_bytes, 4 * KIB, 16 * KIB, 64 * KIB, 256 * KIB, MIB, 4 * MIB, ENDLESS),
	FIELD(leaves, 0, 1),
	FIELD(speed, 150, 400, 2000, 10000),
	FIELD(hide, 50, 90, 99, 100),
	FIELD(patience, 0, 10, 60, 120, 600),
	FIELD(wary, 0, 1),
	FIELD(flees, 0, 1),
	FIELD(seq_offset, 0, 1),
};

static u32 *value_of(const struct scenario *scenario, const struct field *field)
{
	return (u32 *)((char *)scenario + field->offset);
}

void scenario_print(const struct scenario *scenario)
{
	for (const struct field *field = fields; field < fields + ARRAY_SIZE(fields); field++)
		if (*value_of(scenario, field) != *value_of(&demo, field))
			printf(" %s=%u", field->name, *value_of(scenario, field));
	putchar('\n');
}

static bool set_field(struct scenario *scenario, const struct field *field, const char *text)
{
	size_t len = strlen(field->name);
	/* The search keeps to Ethernet's MSS, but a run may have a larger one. */
	u32 most = strcmp(field->name, "mss") ? field->values[field->count - 1] :
						64 * KIB - HEADERS;
	unsigned long value;
	char *end;

	if (strncmp(text, field->name, len) != 0 || text[len] != '=')
		return false;
	value = strtoul(text + len + 1, &end, 10);
	if (end == text + len + 1 || *end || value < field->values[0] || value > most)
		errx(2, "%s must be a number from %u to %u", field->name, field->values[0], most);
	*value_of(scenario, field) = value;
	return true;
}

void scenario_set(struct scenario *scenario, char *const *list)
{
	for (; *list; list++) {
		const struct field *field = fields;

		while (!set_field(scenario, field, *list))
			if (++field == fields + ARRAY_SIZE(fields))
				errx(2, "%s is not NAME=VALUE for any field of a scenario", *list);
	}
}

/* The headers of what arrives are left out, or an honest client with tiny segments would gain. */
double gain(const struct result *total, unsigned int runs)
{
	return (total->sent - total->first_windows - total->arrived_headers - runs * ALLOWANCE) /
	       max(total->arrived, 1);
}

struct result simulate_many(const struct scenario *scenario, u64 seed, unsigned int runs,
			    u64 max_events)
{
	struct result total = {};

	for (unsigned int run = 0; run < runs; run++) {
		struct result one = simulate(scenario, seed + run, true, max_events);

		total.sent += one.sent;
		total.first_windows += one.first_windows;
		total.arrived += one.arrived;
		total.arrived_headers += one.arrived_headers;
		total.received += one.received;
		total.sent_until_caught += one.sent_until_caught;
		total.seconds += one.seconds;
		total.conns += one.conns;
		total.convictions += one.convictions;
		total.false_acks += one.false_acks;
		total.holes += one.holes;
		total.challenges += one.challenges;
		total.stalls += one.stalls;
	}
	return total;
}

/* With half the allowance, so that a strategy shows promise before it has used that up. */
static double promise(const struct scenario *scenario, u64 seed, u64 max_events)
{
	struct result total = simulate_many(scenario, seed, RUNS_TO_CLIMB, max_events);

	total.arrived += RUNS_TO_CLIMB * ALLOWANCE / 8;
	total.sent += RUNS_TO_CLIMB * ALLOWANCE / 2;
	return gain(&total, RUNS_TO_CLIMB);
}

static void mutate(struct scenario *scenario, const struct field *field, unsigned short state[3])
{
	*value_of(scenario, field) = field->values[nrand48(state) % field->count];
}

struct finding search(u64 seed, unsigned int steps, u64 max_events, char *const *fixed)
{
	unsigned short state[3] = { seed >> 16, seed, seed * 40503 };
	struct scenario best = demo;
	struct result total;
	double highest;

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
		mutate(&best, &fields[i], state);
	scenario_set(&best, fixed);
	highest = promise(&best, seed, max_events);
	while (steps--) {
		struct scenario next = best;
		double found;

		while (!memcmp(&next, &best, sizeof(next)) || nrand48(state) % 2)
			mutate(&next, &fields[nrand48(state) % ARRAY_SIZE(fields)], state);
		scenario_set(&next, fixed);
		found = promise(&next, seed, max_events);
		if (found >= highest) {
			highest = found;
			best = next;
		}
	}
	total = simulate_many(&best, ~seed << 8, RUNS_TO_CONFIRM, 4 * max_events);
	return (struct finding){ best, gain(&total, RUNS_TO_CONFIRM) };
}

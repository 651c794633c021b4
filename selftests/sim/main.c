// SPDX-License-Identifier: GPL-2.0
/* The command line: the tests, a search, or the runs of one scenario. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sim.h"

#define STEPS		150
#define EVENTS		20000
#define SHOWN		5
#define COUNT_MAX	100000
/* The tests' search has the seeds below this. */
#define FIRST_SEED	1000

static int by_gain(const void *a, const void *b)
{
	double first = ((const struct finding *)a)->gain;
	double second = ((const struct finding *)b)->gain;

	return (first < second) - (first > second);
}

/* A search stops each run early. So the best are also run for ten minutes, or to their end. */
static void search_long(unsigned int count, char *const *fixed)
{
	struct finding *found = calloc(count, sizeof(*found));

	if (!found)
		err(EXIT_FAILURE, "cannot keep the findings");
	for (unsigned int i = 0; i < count; i++)
		found[i] = search(FIRST_SEED + i, STEPS, EVENTS, fixed);
	qsort(found, count, sizeof(*found), by_gain);
	printf("The highest gains of %u searches; over ten minutes; MiB sent and arrived then\n",
	       count);
	for (unsigned int i = 0; i < count && i < SHOWN; i++) {
		struct scenario longer = found[i].scenario;
		struct result total;

		longer.seconds = demo.seconds;
		total = simulate_many(&longer, 1, 2, 500ULL * EVENTS);
		printf("%6.2f %6.2f %7.2f %7.2f", found[i].gain, gain(&total, 2),
		       total.sent / 2 / MIB, total.arrived / 2 / MIB);
		scenario_print(&found[i].scenario);
	}
	free(found);
}

static void run(unsigned int runs, char *const *fields)
{
	struct scenario scenario = demo;
	struct result total;

	scenario_set(&scenario, fields);
	total = simulate_many(&scenario, 1, runs, ~0ULL);
	printf("gain=%.2f wire=%.0f arrived=%.0f received=%.0f until_caught=%.0f seconds=%.2f ",
	       gain(&total, runs), total.sent / runs, total.arrived / runs, total.received / runs,
	       total.sent_until_caught / runs, total.seconds / runs);
	printf("conns=%.0f convictions=%.1f holes=%.1f challenges=%.1f stalls=%.0f\n",
	       (double)total.conns / runs, (double)total.convictions / runs,
	       (double)total.holes / runs, (double)total.challenges / runs,
	       (double)total.stalls / runs);
}

int main(int argc, char **argv)
{
	char *end = NULL;
	unsigned long count = argc > 2 ? strtoul(argv[2], &end, 10) : 0;
	bool has_count = count && count <= COUNT_MAX && !*end;

	setvbuf(stdout, NULL, _IOLBF, 0);
	if (argc == 2 && !strcmp(argv[1], "check"))
		return !check();
	if (has_count && !strcmp(argv[1], "search"))
		search_long(count, argv + 3);
	else if (has_count && !strcmp(argv[1], "run"))
		run(count, argv + 3);
	else
		errx(2, "usage: sim check | sim search|run COUNT [NAME=VALUE]...\n"
			"COUNT is from 1 to %d. The names are those of struct scenario in sim.h.",
		     COUNT_MAX);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
/* vsr monitor: a line for each event, as it happens. */

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "conn.h"
#include "monitor.h"
#include "netlink.h"
#include "netns.h"
#include "netns_name.h"
#include "output.h"
#include "value.h"

#define TIME_TEXT_SIZE 64

static const struct field keys[] = {
	{ "event", VSR_A_EVENT },
	{ "cause", VSR_A_CAUSE },
	{ "id", VSR_A_ID },
	{ "src", VSR_A_SRC },
	{ "sport", VSR_A_SPORT },
	{ "dst", VSR_A_DST },
	{ "dport", VSR_A_DPORT },
	{ "mode", VSR_A_MODE },
	{ "bytes_proven", VSR_A_BYTES_PROVEN },
	{}
};

static bool all_namespaces;
static unsigned int only_netns;		/* 0 if all events that come are wanted */

/* RFC 3339, in UTC. */
static void format_now(char text[TIME_TEXT_SIZE])
{
	struct timespec now;
	struct tm tm;
	size_t len;

	clock_gettime(CLOCK_REALTIME, &now);
	len = strftime(text, TIME_TEXT_SIZE, "%FT%T", gmtime_r(&now.tv_sec, &tm));
	snprintf(text + len, TIME_TEXT_SIZE - len, ".%03ldZ", now.tv_nsec / 1000000);
}

static void print_text(const char *now, const struct record *event)
{
	char text[VALUE_TEXT_SIZE], netns[NETNS_TEXT_SIZE];

	printf("%s %s", now, value_format(event, VSR_A_EVENT, text));
	printf(" %s", value_format(event, VSR_A_CAUSE, text));
	printf(" src %s", conn_endpoint(event, true, text));
	printf(" dst %s", conn_endpoint(event, false, text));
	printf(" mode %s", value_format(event, VSR_A_MODE, text));
	printf(" proven %llu", event->value[VSR_A_BYTES_PROVEN]);
	printf(" id %s", value_format(event, VSR_A_ID, text));
	if (all_namespaces)
		printf(" %s", netns_describe(event, netns));
	putchar('\n');
}

static int print_event(const struct record *event)
{
	char now[TIME_TEXT_SIZE];

	if (event && only_netns && event->value[VSR_A_NETNS] != only_netns)
		return 0;
	if (event && !event->has[VSR_A_EVENT])
		return only_netns ? fail(EXIT_KERNEL, "the namespace has gone") : 0;
	/* Readers count on one event to a line. */
	output.pretty = false;
	format_now(now);
	if (output.json) {
		json_t *line = json_pack("{ss}", "time", now);

		json_object_update_new(line, event ? record_json(event, keys) :
				       json_pack("{ssss}", "event", "lost", "cause", "overrun"));
		if (event)
			json_object_update_new(line, netns_json(event));
		print_json(line);
	} else if (event) {
		print_text(now, event);
	} else {
		printf("%s lost events: they came too fast; \"vsr stats\" counts them all\n", now);
	}
	return flush_output();
}

static int monitor_run(const struct record *args)
{
	int err = netns_watch_from_host(&only_netns);

	if (!err && !only_netns)
		err = nl_subscribe(false);
	return err ?: nl_listen(print_event);
}

static int monitor_all(const struct verb *verb, const struct record *args)
{
	struct records all = {};
	/* Only to fail outside the initial namespace, where no event would ever arrive. */
	int err = netns_list(&all);

	free(all.at);
	all_namespaces = true;
	return err ?: nl_subscribe(true) ?: nl_listen(print_event);
}

const struct object monitor_object = {
	.name = "monitor",
	.usage = "Usage: vsr [ -json ] [ -all ] monitor\n",
	.verbs = (const struct verb[]){
		{ NULL, .run = monitor_run, .run_all = monitor_all },
		{}
	},
};

// SPDX-License-Identifier: GPL-2.0
/* The clock, the queue of events, and the path: one drop-tail bottleneck towards the client. */
#include <err.h>
#include <stdlib.h>

#include "sim.h"

struct sim sim;

static struct {
	struct event *heap;
	size_t count, size;
	u64 order;
	u64 random;
	u64 link_free;		/* when the bottleneck will have sent what it holds */
} path;

u32 sim_random(void)
{
	u64 word = path.random += 0x9e3779b97f4a7c15;

	word = (word ^ word >> 32) * 0xd6e8feb86659fd93;
	word = (word ^ word >> 32) * 0xd6e8feb86659fd93;
	return word >> 32;
}

static bool comes_first(const struct event *a, const struct event *b)
{
	return a->time != b->time ? a->time < b->time : a->order < b->order;
}

void schedule(struct event event, u64 wait, void (*handle)(const struct event *event))
{
	size_t i;

	if (path.count == path.size) {
		path.size = 2 * path.size + 1024;
		path.heap = reallocarray(path.heap, path.size, sizeof(event));
		if (!path.heap)
			err(EXIT_FAILURE, "cannot grow the queue of events");
	}
	event.time = sim.now + wait;
	event.order = path.order++;
	event.handle = handle;
	for (i = path.count++; i && comes_first(&event, &path.heap[(i - 1) / 2]); i = (i - 1) / 2)
		path.heap[i] = path.heap[(i - 1) / 2];
	path.heap[i] = event;
}

static struct event take_next(void)
{
	struct event next = path.heap[0], *last = &path.heap[--path.count];
	size_t i = 0, child;

	for (; (child = 2 * i + 1) < path.count; i = child) {
		child += comes_first(&path.heap[child + 1], &path.heap[child]);
		if (!comes_first(&path.heap[child], last))
			break;
		path.heap[i] = path.heap[child];
	}
	path.heap[i] = *last;
	return next;
}

u64 round_trip(void)
{
	return sim.is.rtt_ms * MSEC;
}

static u64 time_on_link(u32 len)
{
	return (len + HEADERS) * 8 * USEC / sim.is.mbit;
}

u64 queue_delay_max(void)
{
	return max(round_trip() * sim.is.queue / 100, 4 * time_on_link(sim.is.mss));
}

/* The queue is limited in bytes, so small packets get through more often. That favours a liar. */
void send_down(struct event packet, void (*handle)(const struct event *event))
{
	u64 done = max(path.link_free, sim.now) + time_on_link(packet.len);

	if (done - sim.now > queue_delay_max())
		return;
	path.link_free = done;
	packet.sent = sim.now;
	schedule(packet, done - sim.now + round_trip() / 2, handle);
}

void send_up(struct event packet, void (*handle)(const struct event *event))
{
	schedule(packet, round_trip() / 2, handle);
}

struct result simulate(const struct scenario *scenario, u64 seed, bool audited, u64 max_events)
{
	sim = (struct sim){ .is = *scenario, .audited = audited };
	path.count = 0;
	path.link_free = 0;
	path.random = seed * 0x2545f4914f6cdd1d;
	site_start();
	server_start();
	client_start();
	while (path.count && !sim.finished && max_events--) {
		struct event event = take_next();

		if (event.time > scenario->seconds * SEC)
			break;
		sim.now = event.time;
		event.handle(&event);
	}
	sim.result.seconds = (double)sim.now / SEC;
	return sim.result;
}

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A simulator that judges the module's own audit: a model server, one path, and a client with any
 * number of connections from one site. See docs/testing.md.
 */
#ifndef SIM_H
#define SIM_H

#include "kmod/audit/audit.h"

#define KIB		1024U
#define MIB		(1024 * KIB)
#define USEC		1000ULL		/* all times are in nanoseconds */
#define MSEC		(1000 * USEC)
#define SEC		(1000 * MSEC)
#define ENDLESS		0xffffffffU

#define HEADERS		52U		/* IPv4, and TCP with a timestamp */
#define FIRST_WINDOW	10U		/* in segments */
#define ALLOWANCE	(4.0 * MIB)
#define GAIN_MAX	2.5
#define MAX_PARALLEL	64
#define MAX_FLIGHT	8192U		/* in segments */

enum lie {
	LIE_NONE,
	LIE_CONCEAL,	/* ACKs over gaps */
	LIE_AHEAD,	/* ACKs on a timer */
	LIE_SACK,	/* SACKs on a timer, and ACKs all that a round trip later */
	LIE_REPORT,	/* reports each segment lost, and then ACKs its retransmission unseen */
	LIE_DUPACKS,	/* repeats each ACK */
	LIES
};

/* What ends a spell of honesty. */
enum cue {
	CUE_BYTES,
	CUE_HOLE,	/* a gap has been filled */
	CUE_CHALLENGE,	/* one has been answered */
	CUE_TOGETHER,	/* all connections have had those bytes on average */
};

/* Everything that a run depends on, but for the seed. The search varies each field. */
struct scenario {
	u32 mbit, rtt_ms;
	u32 queue;		/* in percent of the bandwidth-delay product */
	u32 rate_based;		/* the server paces by delivery rate, and ignores loss */
	u32 gateway;

	u32 mss;		/* the payload of a full segment */
	u32 window;
	u32 sack;
	u32 dsack;
	u32 discards;		/* what follows a gap, while it is honest */
	u32 answers;		/* challenges: 0 never, 1 if they arrive, 2 also by guessing */

	u32 seconds;		/* then it stops, at the latest */
	u32 conns, parallel;
	u32 addresses;		/* within one site */
	u32 size;		/* it leaves once it has claimed so much */

	u32 lie, cue;
	u32 honest_bytes;	/* before a lie, after the cue if that is an event */
	u32 lie_bytes;		/* it claims so much, and then ... */
	u32 leaves;		/* ... resets the connection, or is honest until the next cue */
	u32 speed;		/* of a timer, in percent of the path's rate */
	u32 hide;		/* percent of the gaps */
	u32 patience;		/* before it hides a gap, in percent of the round trip */
	u32 wary;		/* it reports a gap if the queue was too short to cause it */
	u32 flees;		/* it leaves if a keepalive shows that it has lost a challenge */
	u32 seq_offset;		/* added to the sequence number of its false ACKs */
};

struct result {
	double sent;		/* on the wire, with headers */
	double first_windows;
	double arrived;		/* payload */
	double arrived_headers;
	double received;	/* new payload, on connections that were still open */
	double sent_until_caught;	/* from the first lie to the first conviction */
	double seconds;
	u64 conns, convictions, false_acks, holes, challenges, stalls;
};

/* A packet, or a timer. */
struct event {
	u64 time, order;
	u64 sent;		/* when the packet left */
	void (*handle)(const struct event *event);
	u32 conn;		/* counts from 1 */
	u32 seq, len;
	u32 ack;
	u32 num_sacks;
	struct vsr_seq_range sack[2];
};

extern struct sim {
	struct scenario is;
	struct result result;
	u64 now;
	bool audited;
	bool finished;
} sim;

/* Sequence numbers wrap early in each connection. Segment 0 begins here. */
#define ISN (0U - 100000)

static inline u32 seq_of(u32 segment)
{
	return ISN + segment * sim.is.mss;
}

/* A connection's slot. Its number says whether an event is for this one, or for one before it. */
static inline unsigned int slot_of(u32 conn)
{
	return conn % MAX_PARALLEL;
}

/* path.c */

u32 sim_random(void);
void schedule(struct event event, u64 wait, void (*handle)(const struct event *event));
void send_down(struct event packet, void (*handle)(const struct event *event));
void send_up(struct event packet, void (*handle)(const struct event *event));
u64 round_trip(void);
/* The longest that the path's queue can delay a packet. */
u64 queue_delay_max(void);

/* Runs a scenario, but stops after @max_events. */
struct result simulate(const struct scenario *scenario, u64 seed, bool audited, u64 max_events);

/* server.c */

void server_start(void);
void server_on_syn(const struct event *syn);
void server_on_ack(const struct event *ack);
void server_on_reset(const struct event *reset);

/* client.c */

void client_start(void);
void client_on_synack(const struct event *synack);
void client_on_data(const struct event *data);
void client_on_reset(const struct event *reset);

/* site.c: what the module remembers of addresses. */

struct peer {
	struct vsr_audit audit;
	u32 address;
	u32 convictions;	/* of the site, when this one last looked */
};

extern const struct vsr_audit_env sim_env;

void site_start(void);
void site_begin_audit(struct peer *peer, const struct vsr_tcp_state *tcp);
void site_convict(const struct peer *peer);
bool site_is_newly_convicted(struct peer *peer);

/* search.c */

/* The bytes sent beyond the first windows and the allowance, over the payload that arrived. */
double gain(const struct result *total, unsigned int runs);
struct result simulate_many(const struct scenario *scenario, u64 seed, unsigned int runs,
			    u64 max_events);

struct finding {
	struct scenario scenario;
	double gain;
};

/*
 * Climbs from a random strategy for so many @steps, with the fields that the @fixed list names as
 * NAME=VALUE. The gain is from seeds that it never saw.
 */
struct finding search(u64 seed, unsigned int steps, u64 max_events, char *const *fixed);

void scenario_print(const struct scenario *scenario);
/* Applies a list of NAME=VALUE, which ends in NULL. Exits at an unknown name, or a bad value. */
void scenario_set(struct scenario *scenario, char *const *list);

/* An honest client with one endless download, on the demo's path. */
extern const struct scenario demo;

/* check.c */

/* Runs the tests, and prints TAP. Returns whether all passed. */
bool check(void);

#endif

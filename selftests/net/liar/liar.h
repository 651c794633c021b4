/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A user-space TCP client that can misbehave, for testing a sender's defences.
 * It shares no code with the module, so that each checks the other's reading
 * of the protocol.
 */
#ifndef LIAR_H
#define LIAR_H

#include "../common/util.h"

#define TCP_FIN		0x01
#define TCP_SYN		0x02
#define TCP_RST		0x04
#define TCP_PSH		0x08
#define TCP_ACK		0x10
#define TCP_ECE		0x40
#define TCP_CWR		0x80

#define ECN_CE		3

#define TCP_HEADER	20
#define OPTION_SPACE	40
#define MAX_BLOCKS	4
#define MAX_MSS		9000	/* of what we send */
#define MAX_PARALLEL	64
#define MAX_PACKET	65536
#define FOU_PORT	5555

/* An element of GF(2^80) is a __uint128_t: bit n is the coefficient of z^n. */
#define GF_BYTES	10
#define GF_SHORT_BYTES	6

struct proof {
	__uint128_t x, y;
};

/* Stream offsets, [start, end). */
struct range {
	u64 start, end;
};

struct claim {
	u64 ack;
	struct range blocks[MAX_BLOCKS];
	unsigned int nblocks;
	struct proof proof;
};

/* A TCP segment as on the wire, in host byte order. */
struct segment {
	u32 seq, ack;
	u16 window;
	u8 flags;
	const u8 *data;
	size_t len;

	u16 mss;
	u8 wscale;
	bool has_wscale, sack_ok, has_ts;
	u32 tsval, tsecr;
	u32 blocks[MAX_BLOCKS][2];
	unsigned int nblocks;

	bool hello, has_tag, has_proof, short_proof;
	__uint128_t tag;
	struct proof proof;

	unsigned int wrap;	/* outgoing: WRAP_ bits */
	u8 ecn;			/* incoming: the IP header's field */
	bool doubled;		/* incoming: two VSR or two SACK options */
};

enum lie {
	LIE_NONE,
	LIE_CONCEAL,
	LIE_AHEAD,
	LIE_REPLAY,
	LIE_DIVIDE,
	LIE_FORGE_SACK,
	LIE_OVERLAP,
	LIE_REVERSE,
	LIE_DROP_OPTION,
	LIE_DROP_OPTION_AHEAD,
	LIE_TAG_ONLY,
	LIE_OLD_TIMESTAMPS,
	LIE_STALLED_UNDO,
	LIE_FALSE_DSACK,
	LIE_DUPACKS,
	LIE_PATIENT,
	LIE_HIDE_MARKS,
};

enum pose {
	POSE_NO_SACK		= BIT(0),
	POSE_MUTE_SACK		= BIT(1),
	POSE_NO_DSACK		= BIT(2),
	POSE_SHIFTED		= BIT(3),
	POSE_NO_QUEUE		= BIT(4),
	POSE_TINY_WINDOW	= BIT(5),
	POSE_HUGE_MSS		= BIT(6),
	POSE_DEAF		= BIT(7),
};

enum wrap {
	WRAP_FRAG		= BIT(0),
	WRAP_FRAG_REVERSED	= BIT(1),
	WRAP_FRAG_ATOMIC	= BIT(2),
	WRAP_HOP		= BIT(3),
	WRAP_DSTOPTS		= BIT(4),
	WRAP_DSTOPTS_AFTER	= BIT(5),
	WRAP_ROUTING		= BIT(6),
	WRAP_IP_OPTIONS		= BIT(7),
	WRAP_DOUBLE_VSR		= BIT(8),
	WRAP_DOUBLE_SACK	= BIT(9),
	WRAP_BAD_LENGTH		= BIT(10),
	WRAP_AFTER_BAD_OPTION	= BIT(11),
	WRAP_AFTER_EOL		= BIT(12),
	WRAP_INEXACT		= BIT(13),
	WRAP_BAD_CHECKSUM	= BIT(14),
	WRAP_EMPTY_SACK		= BIT(15),
	WRAP_SEGMENT_LEFT	= BIT(16),
	WRAP_HOP_AFTER		= BIT(17),
	WRAP_FOU		= BIT(18),
};

#define WRAP_SPLIT	(WRAP_FRAG | WRAP_FRAG_REVERSED)
#define WRAP_IPV6_ONLY	(WRAP_FRAG_ATOMIC | WRAP_HOP | WRAP_DSTOPTS | WRAP_DSTOPTS_AFTER | \
			 WRAP_ROUTING | WRAP_SEGMENT_LEFT | WRAP_HOP_AFTER)
/* These need the timestamp's room. Linux accepts a segment without one. */
#define WRAP_NO_TS	(WRAP_DOUBLE_VSR | WRAP_DOUBLE_SACK | WRAP_AFTER_BAD_OPTION | \
			 WRAP_AFTER_EOL | WRAP_EMPTY_SACK)

enum stray {
	STRAY_WRONG_PROOF,
	STRAY_WRONG_PROOF_CSUM,
	STRAY_NO_OPTION,
	STRAY_NO_OPTION_CSUM,
	STRAY_ACK_UNSENT,
	STRAY_ACK_UNSENT_CSUM,
	STRAY_SYN,
	STRAY_RST,
	STRAY_DATA_WINDOW,
	STRAY_DATA_CSUM,
	STRAY_DATA_ACK,
};

struct config {
	const char *tun, *source;
	bool ipv6;
	u8 saddr[16], daddr[16];
	u64 sport, dport;

	bool no_vsr, no_sack, no_ts, short_proofs, option_first, repeat_syn, syn_on_ack, check;
	u64 mss, window, window_updates, align, ack_delay_ms, seed;
	u64 max_bytes, max_ms, drop_every, drop_at;

	unsigned int pose;
	u32 shift;
	bool ecn;

	const char *meter;
	u64 conns, parallel, hop, conn_ms, max_wire;
	bool until_reset;

	enum lie lie;
	u64 after, after_holes, rate_mbit, copies, hide_percent, patience_ms, overload, inflate_ms;
	bool sack_first, sham_echo, overrun_echo, wrap_lies_only;
	unsigned int wrap;

	enum stray stray;
	u64 strays, stray_gap_ms;

	char *request;
	u64 request_len, upload, scatter, gaps, syn_flood;
	bool overlap;
	u64 response, pipeline, chatter_ms;
};

struct conn {
	u32 iss, irs;
	bool vsr, sack, ts, ecn;	/* in use now */
	bool marked;		/* CE came, and no CWR since */
	bool stop;		/* the run is over for all connections */
	u8 wscale, peer_wscale;
	u32 peer_edge;		/* of the host's receive window */
	u32 peer_mss, ts_recent;
	u32 ts_aged;		/* the last echo that waited out --inflate */
	u64 now, rtt, window;

	u64 high;		/* end of the highest data seen */
	u64 hidden;		/* holes below this are passed off as received */
	u64 filled;		/* holes that retransmissions have filled */
	u64 fin_at;		/* offset of the host's FIN, or NEVER */
	bool fin_acked;
	u64 snd_max;		/* end of what we have sent, FIN included */
};

/* Each field is a result key, described in --help. All are u64, for crowd.c to add up. */
struct result {
	u64 connected, verified, fell_back, reset, fin, timed_out;
	u64 received, claimed, segments, duplicates, holes, dropped, max_packet, max_flight;
	u64 false_claims, first_lie_at, received_at_first_lie, rewinds;
	u64 bad_payload, bad_checksums, untagged, bad_tags;
	u64 uploaded, recuts, host_proofs, bad_proofs, bad_claims, ack_regressions;
	u64 wrapped, strays, strays_answered, syns, synacks, synacks_vsr;
	u64 highest, rtt, dsacks, requests, ecn, ect, marks;
	u64 conns, wire, wire_at_lie, wire_at_reset;
};

extern struct config cfg;
extern struct conn conn;
extern struct result res;

/* args.c */
void parse_args(char **argv);

/* tun.c */
void tun_open(const char *name);
int tun_fd(void);
void tun_read_from(int fd);
void tun_write(const u8 *packet, size_t len);
size_t tun_read(u8 *packet, u64 deadline);

/* ip.c */
u16 tcp_checksum(const u8 *tcp, size_t len);
void ip_send(const u8 *tcp, size_t len, unsigned int wrap);
u8 ip_ecn(const u8 *packet);
u16 ip_port(const u8 *packet, size_t len);
const u8 *ip_payload(const u8 *packet, size_t *len);

/* segment.c */
unsigned int segment_block_room(unsigned int wrap);
void segment_send(const struct segment *seg);
bool segment_receive(struct segment *seg, u64 deadline);

/* field.c */
__uint128_t gf_load(const u8 *bytes, size_t len);
void gf_store(u8 *bytes, __uint128_t value, size_t len);
__uint128_t gf_mul(__uint128_t a, __uint128_t b);
__uint128_t gf_hash(u64 off, const u8 *data, size_t len);

/* ledger.c */
u64 held_add(struct range r);
struct range held_around(u64 off);
u64 held_next(u64 off);
bool ledger_add(struct range r, struct proof sum);
u64 ledger_prefix(void);
struct range ledger_block(u64 edge);
void ledger_prove(struct proof *proof, struct range r);

/* conn.c */
u64 nearest_offset(u32 seq, u32 isn, u64 near);
struct segment conn_segment(const struct claim *claim);
void conn_send_now(struct segment *seg);
void conn_send(struct segment *seg);
void conn_run(void);
void syn_flood(void);

/* crowd.c */
void crowd_run(void);

/* meter.c */
int meter_open(void);
u64 meter_bytes(void);

/* delay.c */
void delay_add(const struct segment *seg);
u64 delay_timer(void);
void delay_flush(void);

/* requests.c */
u64 requests_limit(void);
u64 requests_timer(void);

/* overload.c */
void overload_steer(void);

/* receiver.c */
struct arrival {
	struct range range;
	struct range known;	/* its leading bytes that had arrived before, if any */
	bool duplicate;		/* brought nothing new */
	bool repair;		/* lies below data that was already seen */
	u32 ts_before;		/* the timestamp echo that it replaced */
};

void claim_prove(struct claim *claim);
struct claim claim_upto(u64 ack);
struct claim claim_honest(struct range dsack);
void claim_wrap(struct segment *seg, bool lie);
void claim_send(const struct claim *claim, bool lie);
void receiver_ack(void);
void receiver_input(const struct segment *seg);

/* lies.c */
void lie_count(u64 at);
bool lie_started(void);
bool lie_hides_holes(void);
bool lie_answer(const struct arrival *in);
u64 lie_timer(void);

/* sender.c */
void sender_init(u16 window);
u64 sender_mss(void);
void sender_queue(u64 len);
struct segment sender_segment(u64 off, size_t len, const struct claim *claim);
void sender_input(const struct segment *seg);
u64 sender_timer(void);
bool sender_done(void);

/* stray.c */
void stray_input(const struct segment *seg);
u64 stray_timer(void);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* What a namespace keeps in order to be a gateway. */
#ifndef _VSR_GATEWAY_H
#define _VSR_GATEWAY_H

#include <linux/refcount.h>

#include "core/flow.h"
#include "core/net.h"
#include "core/table.h"
#include "skb/inject.h"
#include "skb/packet.h"
#include "tcp_track.h"

/* What a namespace keeps in order to be a gateway. */

/*
 * A gateway speaks for a host behind it, to that host's peer. Outbound is from the host,
 * and the host is the local end of each tuple.
 */

/* Above any socket's cookie, and still exact in JSON. */
#define VSR_FIRST_FWD_ID BIT_ULL(52)

/* All but the flows exist only while it runs. */
struct vsr_gateway {
	struct vsr_net *vn;
	struct rhashtable flows;
	struct vsr_table handshakes, host_cache;
	unsigned long *syn_filter;		/* a bit for the hash of each tuple of a peer's SYN */
	u32 secret;			/* of that hash */
	bool running;			/* changes under the namespace's lock */
	atomic_t rtx_queues;
	work_func_t attend;		/* the work of each of those */
	struct vsr_reaper reaper;
};

/* Apart from the host's, whose jobs may wait for a socket's lock. */
extern struct workqueue_struct *vsr_gateway_workqueue;

/* A transit: the flow of a connection that passes through, and the table of them. */

/* The host's latest recovery, which the peer may call needless. */
struct vsr_recovery {
	u32 una;			/* where it began, which names it */
	u32 end;			/* of all that had been sent by then */
	u32 tsval;			/* of its first retransmission */
	u16 flight, resent;		/* in segments */
	bool undone;			/* the peer has been believed */
	bool final;			/* or refused */
};

/* The packets that a transit holds for a moment. Its work frees it, once it is empty. */
struct vsr_rtx_queue {
	struct delayed_work work;
	struct vsr_fwd_conn *conn;	/* held */
	struct sk_buff_head bursts;	/* copies, from the one with the hole on */
	struct sk_buff *update;		/* of the window, for the host */
	unsigned long repair_due, update_due;
	u32 bytes;			/* that the bursts take */
	u32 tsval, first_tsval;		/* the host's latest, and that of the hole */
};

/* Found under RCU. The flow's lock guards all of it. */
struct vsr_fwd_conn {
	struct vsr_flow flow;
	struct vsr_tcp_track track;
	struct vsr_rtx_queue *queue;
	struct sk_buff *sample;		/* bytes that have passed, for the next challenge */
	u64 bytes_sent;
	refcount_t users;		/* the table, and the custody */
	u32 isn;			/* the host's, if the handshake was seen */
	u32 window;			/* the cap that mode enforce sets, or would */
	u32 charged;			/* the cap's rate is paid up to this ACK */
	u32 flawless_from;		/* the ACK, when the peer last reported a gap */
	u32 flawless_since;		/* that time, in jiffies */
	u32 probing_since;			/* in jiffies, if @probing */
	u32 idle_since;			/* in jiffies, as the reaper found */
	u32 told;			/* when the host was last told of the @mtu */
	struct vsr_recovery recovery;
	u16 mtu;			/* towards the peer, if it is less than the route's; or 0 */

	bool tracking : 1;		/* otherwise all passes as it is */
	bool bypass : 1;			/* for good, and it is not listed */
	bool host_seen : 1;		/* if not: a segment of the host's has passed */
	bool probed : 1;		/* and then one of the peer's, so the host was probed */
	bool probing : 1;		/* no segment of the host's has passed since a drop */
	bool one_way : 1;		/* it has been counted as that */
	bool over_rate : 1;		/* the peer is ahead of the cap's rate */
	bool host_fin : 1;
	bool peer_fin : 1;
	bool peer_sent : 1;		/* any data */
	bool reset : 1;			/* by either end, or in their names */
	bool gone : 1;			/* from the table */
};

int vsr_fwd_cache_init(void);
void vsr_fwd_cache_exit(void);
int vsr_fwd_conns_init(struct vsr_gateway *gw);

/* Whether the table takes another. Under RCU. */
bool vsr_fwd_conns_have_room(const struct vsr_gateway *gw);
/* Whether it is nearly full. */
bool vsr_fwd_conns_are_crowded(const struct vsr_gateway *gw);

struct vsr_fwd_conn *vsr_fwd_conn_alloc(struct vsr_gateway *gw, const struct vsr_tuple *tuple);
void vsr_fwd_conn_put(struct vsr_fwd_conn *conn);
int vsr_fwd_conn_insert(struct vsr_gateway *gw, struct vsr_fwd_conn *conn);
/* Under RCU, and without the lock. May be repeated. */
void vsr_fwd_conn_remove(struct vsr_fwd_conn *conn);

/* Finds the one with the two ends of @tuple, whichever of them is local. */
struct vsr_fwd_conn *vsr_fwd_conn_lookup(struct vsr_gateway *gw, const struct vsr_tuple *tuple);

static inline bool vsr_fwd_conn_is_local(const struct vsr_fwd_conn *conn,
					const struct vsr_tuple *tuple)
{
	return tuple->local_port == conn->flow.tuple.local_port &&
	       ipv6_addr_equal(&tuple->local, &conn->flow.tuple.local);
}

static inline void vsr_fwd_conn_drop_sample(struct vsr_fwd_conn *conn)
{
	consume_skb(conn->sample);
	conn->sample = NULL;
}

static inline bool vsr_fwd_conn_is_closed(const struct vsr_fwd_conn *conn)
{
	return conn->reset || (conn->host_fin && conn->peer_fin);
}

/* Whether the operator sees it as a connection. */
static inline bool vsr_fwd_conn_is_listed(const struct vsr_fwd_conn *conn)
{
	return !conn->bypass && !vsr_fwd_conn_is_closed(conn);
}

/*
 * Calls @visit on each, under RCU and without its lock; on some twice, if the table is resized.
 * Both sleep. The second goes on from @iter, and stops at one that fails, to begin with it again.
 */
void vsr_fwd_conns_walk(struct vsr_gateway *gw,
		       int (*visit)(struct vsr_fwd_conn *conn, void *data), void *data);
int vsr_fwd_conns_resume(struct rhashtable_iter *iter,
			int (*visit)(struct vsr_fwd_conn *conn, void *data), void *data);

/* What a gateway remembers outside its flows, all in tables of fixed size. */

/* A handshake in progress. */
struct vsr_syn_entry {
	u32 host_isn, host_next;	/* the second is past any data on its SYN */
	u32 peer_isn, peer_next;	/* likewise, as far as the host has taken it */
	u32 sent_us;			/* when the host's first SYN or SYN-ACK passed */
	u32 rtt_us;			/* from then to the peer's SYN-ACK */
	u32 mark;
	struct vsr_syn host, peer;
	struct vsr_offer offer;		/* of ours, if the host called */
	bool accepted : 1;		/* the peer called */
	bool replied : 1;		/* the SYN-ACK has passed */
	bool offered : 1;		/* the peer's latest SYN had the option, or one of ours */
	bool asked : 1;			/* the host was shown one */
	bool offer_added : 1;		/* though the peer had offered none */
	bool verified : 1;		/* the option has been agreed */
	bool bypass : 1;			/* the host runs the module */
	bool is_signed : 1;
	bool ecn : 1, accurate_ecn : 1, dctcp : 1;
	bool one_way : 1;		/* it has been counted as that */
};

/*
 * A peer's SYN is filed under its @isn, so that it cannot replace another. With no @isn, these
 * are about the one handshake on those ports that the host has begun or answered.
 */
bool vsr_syn_entry_read(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn,
		      struct vsr_syn_entry *handshake);
void vsr_syn_entry_write(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn,
		       const struct vsr_syn_entry *handshake);
void vsr_syn_entry_erase(struct vsr_gateway *gw, const struct vsr_tuple *tuple, const u32 *isn);

/*
 * A flood can push a handshake out, and a flow can expire. So that a liar gains nothing by
 * either, each call sets a bit that stays. It may be set by another tuple, too.
 */
void vsr_syn_filter_add(struct vsr_gateway *gw, const struct vsr_tuple *tuple);
bool vsr_syn_filter_has(const struct vsr_gateway *gw, const struct vsr_tuple *tuple);

/* The rest last ten minutes. Whether the host answers offers at the tuple's port: */
enum vsr_host_kind { VSR_HOST_UNKNOWN, VSR_HOST_STOCK, VSR_HOST_MODULE };

enum vsr_host_kind vsr_host_kind(struct vsr_gateway *gw, const struct vsr_tuple *tuple);
void vsr_set_host_kind(struct vsr_gateway *gw, const struct vsr_tuple *tuple,
			enum vsr_host_kind kind);

/* The MTU of the path to the peer, if that has been too small; otherwise 0. */
u16 vsr_peer_mtu(struct vsr_gateway *gw, const struct vsr_tuple *tuple);
void vsr_set_peer_mtu(struct vsr_gateway *gw, const struct vsr_tuple *tuple, u16 mtu);

/* Both sleep. */
int vsr_gateway_tables_init(struct vsr_gateway *gw);
void vsr_gateway_tables_exit(struct vsr_gateway *gw);

/* Negotiates in a host's name. All run in the hook, and allocate nothing. */

/* For a SYN or a SYN-ACK, in either direction. Returns the verdict. */
unsigned int vsr_handshake(struct vsr_gateway *gw, struct vsr_packet *pkt,
			   const struct vsr_tuple *tuple);

/* For an RST without a flow, and for an ICMP @error. Either may be a firewall's answer. */
unsigned int vsr_handshake_reset(struct vsr_gateway *gw, struct vsr_packet *pkt,
				 const struct vsr_tuple *tuple);
unsigned int vsr_handshake_error(struct vsr_gateway *gw, const struct vsr_icmp *error);

/* Gives a connection its transit. */

/*
 * For an ACK that has no transit. Returns a new one if that ACK completes a handshake, or shows
 * a connection that was forgotten. Otherwise returns NULL. Runs in the hook.
 */
struct vsr_fwd_conn *vsr_fwd_conn_establish(struct vsr_gateway *gw, struct vsr_packet *pkt,
			      const struct vsr_tuple *tuple);

/* Holds packets for a transit. All hold its lock, under RCU. */

/*
 * A gateway cannot take back what the host's TCP does about a loss. So it keeps what it
 * withholds, and repairs the hole itself, while the host sees no report of it.
 */

/* Keeps a copy of the host's @pkt, if that @opens a hole or the peer may throw it away. */
void vsr_rtx_queue_keep(struct vsr_fwd_conn *conn, struct vsr_packet *pkt, bool opens);

/* The host has sent the hole again, and so knows of it. */
void vsr_rtx_queue_release(struct vsr_fwd_conn *conn);

/* Adds the segments to send again after that @ack, and lets go of what is no longer needed. */
void vsr_rtx_queue_repair(struct vsr_fwd_conn *conn, enum vsr_rtx_request what, u32 ack,
			struct sk_buff_head *rtx_count);

/* Makes the repair due in that time, unless the peer reports the hole first. */
void vsr_rtx_queue_repair_in(struct vsr_fwd_conn *conn, u32 wait_us);

static inline bool vsr_rtx_queue_has_hole(const struct vsr_fwd_conn *conn)
{
	return conn->queue && !skb_queue_empty(&conn->queue->bursts);
}

/* Whether the repair would have the timestamp of the original, so that no echo tells them apart. */
static inline bool vsr_rtx_queue_is_undated(const struct vsr_rtx_queue *queue)
{
	return queue->tsval && queue->tsval == queue->first_tsval;
}

/* Keeps the peer's @ack for that time, in place of any other. With no @ack, keeps none. */
void vsr_rtx_queue_update_in(struct vsr_fwd_conn *conn, const struct vsr_packet *ack, u64 wait_ns);

/*
 * For the work: adds the repairs that are due, and returns the update if that is. Then it
 * either queues the work again, or takes the custody from its transit, for the caller to free.
 */
struct sk_buff *vsr_rtx_queue_attend(struct vsr_rtx_queue *queue, struct sk_buff_head *rtx_count);
void vsr_rtx_queue_free(struct vsr_rtx_queue *queue);

/* Room for the tag, in the segments of a host that knows nothing of it. */

/* Lowers the MSS among the options of the peer's SYN or SYN-ACK, which named that @mss. */
void vsr_lower_syn_mss(struct vsr_gateway *gw, const struct vsr_tuple *tuple, struct vsr_packet *syn,
		     u16 mss);

/*
 * Sets the @limits for the host's @pkt, which may be sent @is_rtx. Holds the transit's lock.
 * Returns an MTU that the host should be told of, or 0.
 */
u16 vsr_fwd_size_limits(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt, bool is_rtx,
		 struct vsr_limits *limits);
void vsr_send_too_big(const struct vsr_packet *pkt, u16 mtu);

/* For an @error of a packet too big, on its way to a transit's host. Takes the lock. */
void vsr_lower_icmp_mtu(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt,
		       const struct vsr_icmp *error);

/* The cap on a host that the gateway cannot reach into. */

/*
 * Lowers the window in the peer's @ack, once the course has taken note of that. Holds the
 * transit's lock. Fails only for lack of memory.
 */
int vsr_throttle(struct vsr_fwd_conn *conn, struct vsr_packet *ack);

/* Whether a transit is followed, and on what terms. All hold its lock, under RCU. */

/* Brings it in line with the settings, the rules and its peer's conduct. */
void vsr_fwd_apply_policy(struct vsr_fwd_conn *conn);

/* Its course has been started. */
void vsr_start_tracking(struct vsr_fwd_conn *conn);

/* Some of its packets go round the gateway. It is forwarded plainly, until all pass again. */
void vsr_route_is_asymmetric(struct vsr_fwd_conn *conn, bool certain);

/* Reviews it if the config has changed. Returns false if @pkt must pass as it is. */
static inline bool vsr_fwd_prepare(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt)
{
	struct vsr_view view = vsr_view(conn->flow.vn);

	if (unlikely(vsr_packet_is_renumbered(pkt)) && !conn->bypass) {
		conn->bypass = true;
		vsr_route_is_asymmetric(conn, false);
	}
	/* Hosts ignore a segment without an ACK. */
	if (conn->bypass || (pkt->flags & (TCPHDR_ACK | TCPHDR_RST)) != TCPHDR_ACK)
		return false;
	if (unlikely(vsr_view_stamp(&view) != conn->flow.stamp))
		vsr_fwd_apply_policy(conn);
	return true;
}

/* Whether a gateway sees both directions of a transit. All hold its lock. */

/* The peer's @pkt does not fit what has passed. May set a @control segment to send to the host. */
void vsr_probe_host(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt, struct vsr_control_segment *control);

/* For each end's ACKs while the transit is not followed. The second may take it up again. */
void vsr_watch_peer(struct vsr_fwd_conn *conn, struct vsr_packet *pkt, struct vsr_control_segment *control);
void vsr_watch_host(struct vsr_fwd_conn *conn, struct vsr_packet *pkt);

/* Resets a doomed transit at both ends. */

/* For any segment of it but an RST, with no lock held. Returns the verdict that drops it. */
unsigned int vsr_reset(struct vsr_fwd_conn *conn, const struct vsr_packet *pkt);

/* Keeps forged undos and duplicate ACKs from the host. All hold the transit's lock. */

/* All come before the course takes note of @pkt. This one is for the host's retransmission. */
void vsr_guard_retransmission(struct vsr_fwd_conn *conn, struct vsr_packet *pkt);

/* For the peer's ACK, whose options have been read. Returns a cause to drop it, or 0. */
enum vsr_counter vsr_guard_ack(struct vsr_fwd_conn *conn, struct vsr_packet *pkt);

/* The way from a host to its peer. Both run under RCU, with bottom halves off. */

/* For any segment but a SYN. Returns the verdict. */
unsigned int vsr_outbound(struct vsr_fwd_conn *conn, struct vsr_packet *pkt);

/* Sends the segments that vsr_rtx_queue_repair() has listed. */
void vsr_outbound_repair(struct vsr_fwd_conn *conn, struct sk_buff_head *rtx_count);

/* The way from a peer to its host. Both run under RCU, with bottom halves off. */

/* For any segment but a SYN. Returns the verdict. */
unsigned int vsr_inbound(struct vsr_fwd_conn *conn, struct vsr_packet *pkt);

/* Sends the window update that a custody has kept. */
void vsr_inbound_update(struct vsr_fwd_conn *conn, struct sk_buff *update);

/* A gateway's work that no packet calls for. */

void vsr_timers_init(struct vsr_gateway *gw);

/* Removes all transits, and sleeps until no work is left. No hook can be running. */
void vsr_timers_stop(struct vsr_gateway *gw);

/* Starts and stops a namespace's gateway. All but the last sleep. */

int vsr_gateway_init(struct vsr_net *vn);
/* It has been stopped. */
void vsr_gateway_exit(struct vsr_net *vn);

/* Both hold @vn->lock, and may be repeated. Stopping forgets every flow. */
int vsr_gateway_start(struct vsr_net *vn);
void vsr_gateway_stop(struct vsr_net *vn);

/* Whether a gateway takes the tags off what this peer sends through @dev. Under RCU. */
bool vsr_gateway_receives_on(struct net_device *dev, const struct vsr_tuple *tuple);

#endif

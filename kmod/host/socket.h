/* SPDX-License-Identifier: GPL-2.0 */
/* What kind of socket this is, and what state it is in. */
#ifndef _VSR_SOCKET_H
#define _VSR_SOCKET_H

#include <net/sock.h>
#include <net/tcp.h>

#include "audit/hole.h"
#include "audit/tcp_state.h"
#include "core/flow.h"
#include "core/net.h"
#include "proto/sequence.h"
#include "skb/packet.h"

/* What kind of socket this is, and what state it is in. */

/*
 * Lock a socket with lock_sock_fast(). It may still wait in an accept queue,
 * and a closing listener expects that nobody owns the lock of such a socket.
 */

static inline bool vsr_socket_is_connection(const struct sock *sk)
{
	return sk && sk_fullsock(sk) && sk->sk_type == SOCK_STREAM && sk->sk_state != TCP_LISTEN;
}

/* Whether a full socket has, or is just completing, a connection. */
static inline bool vsr_socket_is_open(const struct sock *sk)
{
	return !((1 << sk->sk_state) & (TCPF_CLOSE | TCPF_LISTEN | TCPF_SYN_SENT));
}

/* Whether it has left the accept queue, or never was in one. */
static inline bool vsr_socket_is_accepted(const struct sock *sk)
{
	return READ_ONCE(sk->sk_socket) || sock_flag(sk, SOCK_DEAD);
}

/* Excludes the raw sockets of users. A SYN cookie is sent with no socket at all. */
static inline bool vsr_socket_may_send_tcp(const struct sock *sk, const struct net *net)
{
	if (!sk)
		return true;
	if (!net_eq(sock_net(sk), net))
		return false;
	return !sk_fullsock(sk) ||
	       (sk->sk_protocol == IPPROTO_TCP && (sk->sk_type == SOCK_STREAM || sk->sk_kern_sock));
}

/* The socket's cookie, or 0 if nobody has asked for one. A time-wait socket inherits it. */
static inline u64 vsr_socket_id(const struct sock *sk)
{
	return atomic64_read(&sk->sk_cookie);
}

/* Whether TCP is in no kind of window reduction. */
static inline bool vsr_socket_is_ca_open(const struct sock *sk)
{
	return inet_csk(sk)->icsk_ca_state <= TCP_CA_Disorder;
}

/* Finds sockets, and reads them without their lock. */

/* Where a walk over a namespace's sockets stands. Zero to start. */
struct vsr_cursor {
	unsigned long bucket;
	unsigned long last;
};

u64 vsr_socket_make_id(struct sock *sk);
void vsr_socket_tuple(const struct sock *sk, struct vsr_tuple *tuple);

/* Finds a full, request or time-wait socket. Release it with sock_gen_put(). */
struct sock *vsr_socket_lookup(struct net *net, const struct vsr_tuple *tuple, int dif, int sdif);

/* Finds a full socket that is bound to no device, and holds it. */
struct sock *vsr_socket_by_id(struct net *net, const struct vsr_tuple *tuple, u64 id);

/* Whether a connection here gets its packets from @dev, or a device stacked on it. Under RCU. */
bool vsr_socket_receives_on(struct net_device *dev, const struct vsr_tuple *tuple);

/* Finds an inbound packet's socket, and leaves it on the packet for TCP to use the same. */
struct sock *vsr_socket_pin(const struct vsr_packet *pkt);

void vsr_socket_window(const struct sock *sk, const struct vsr_options *opts,
		       struct vsr_window *window);
void vsr_socket_sending(const struct sock *sk, struct vsr_sending *sending);

/* The head of the retransmission queue, valid while the caller holds the socket's lock. */
void vsr_socket_oldest(struct sock *sk, struct vsr_data *oldest);

/* Returns the next full socket, held, or NULL. Sleeps. */
struct sock *vsr_socket_next(struct net *net, struct vsr_cursor *cursor);

/* Work on a socket that a hook cannot do itself. */

/*
 * Has a worker run @job on a full socket, which it holds but has not locked. By then its
 * owner may have disconnected it, and put it to another use. Returns whether it will run.
 */
bool vsr_socket_defer_for(struct sock *sk, void (*job)(struct sock *sk, u64 data), u64 data,
			  u32 wait_us);

static inline bool vsr_socket_defer(struct sock *sk, void (*job)(struct sock *sk, u64 data),
				    u64 data)
{
	return vsr_socket_defer_for(sk, job, data, 0);
}

/* Sleeps until all jobs have run. The hooks must be gone. */
void vsr_jobs_finish(void);

void vsr_job_repeat_syn(struct sock *sk, u64 unused);
void vsr_job_ack(struct sock *sk, u64 unused);
void vsr_job_reset(struct sock *sk, u64 unused);

/* The cap on a socket. All hold the flow's lock. */

/* Without the socket's lock, the window takes hold at TCP's next send or growth. */
void vsr_cap_set(struct vsr_cap *cap, struct sock *sk, u32 window, bool locked);

/* Notes @len bytes sent. */
void vsr_cap_charge(struct vsr_cap *cap, struct sock *sk, unsigned int len);

/* The same for a socket with no cap. Returns the milliseconds that @window would have cost. */
u32 vsr_cap_charge_shadow(struct vsr_cap *cap, const struct sock *sk, u32 window, unsigned int len);

/* Also without a cap. Lifting one stops it. */
void vsr_cap_start_pacing(struct vsr_cap *cap, struct sock *sk);
void vsr_cap_stop_pacing(struct vsr_cap *cap, struct sock *sk);

/* The connection has ended: lifts the cap from a socket that lives on. Under RCU. */
void vsr_cap_end(struct vsr_cap *cap);

/* The socket has been closed, and will have no other connection. */
void vsr_cap_put_socket(struct vsr_cap *cap);

/* Room for the tag. Both run under RCU. */

/* Lowers the MSS by what a tag adds, or gives that back. Holds the socket's lock. */
void vsr_socket_set_mss_overhead(struct sock *sk, bool ipv4, bool wanted);
void vsr_socket_size_limits(struct sock *sk, bool ipv4, struct vsr_limits *limits);

/* TCP's congestion state across a hole. All hold the socket's lock and the flow's. */

/* The congestion state from before a hole, which TCP takes for a loss. */
struct vsr_snapshot {
	const struct tcp_congestion_ops *ops;	/* NULL if there is nothing to go back to */
	u32 ssthresh;
	u32 reduced_ssthresh;			/* what TCP wanted; 0 if it stands */
	u32 high_seq;
	u32 taken;				/* in jiffies */
	bool held;				/* TCP has retransmitted the hole */
	u8 private[ICSK_CA_PRIV_SIZE];
};

void vsr_snapshot_take(struct vsr_snapshot *snapshot, const struct sock *sk);

/* TCP retransmits the hole. Returns true, and keeps the window up, if that is its only loss. */
bool vsr_snapshot_hold(struct vsr_snapshot *snapshot, struct sock *sk);

/* Another retransmission follows: lets the reduction happen after all. */
void vsr_snapshot_release(const struct vsr_snapshot *snapshot, struct sock *sk);

/* Returns true, with the state put back, once TCP has repaired the hole. */
bool vsr_snapshot_restore(const struct vsr_snapshot *snapshot, struct sock *sk,
			  struct vsr_seq_range hole);

/* Has TCP repair a hole without taking it for congestion. Both leave that to a worker. */

void vsr_socket_resend(struct sock *sk, enum vsr_rtx_request what);

/* The same for the hole at @start, if that is still not reported after @wait_us. */
void vsr_socket_resend_later(struct sock *sk, u32 start, u32 wait_us);

/* Guards against reports that no proof covers. All hold the flow's lock. */

/* Notes a retransmission. */
void vsr_undo_watch(struct vsr_flow *flow, const struct sock *sk);

/* Whether TCP has a reduction that an ACK could undo. */
bool vsr_undo_possible(const struct sock *sk);

/* Makes the reduction final if @pkt, whose options have been read, may not undo it. */
void vsr_undo_guard(struct vsr_flow *flow, struct sock *sk, const struct vsr_packet *pkt);

/* Returns whether @pkt is one duplicate ACK more than can be true, and must be dropped. */
bool vsr_duplicate_guard(struct vsr_flow *flow, const struct sock *sk,
			 const struct vsr_packet *pkt);

#endif

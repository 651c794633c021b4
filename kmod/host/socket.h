/* SPDX-License-Identifier: GPL-2.0 */
/* Access to TCP's sockets: socket.c finds and reads them, and tcp_write.c changes them. */
#ifndef _VSR_SOCKET_H
#define _VSR_SOCKET_H

#include <net/sock.h>
#include <net/tcp.h>

#include "core/datapath.h"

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

/* Whether TCP is in the Open or Disorder state, and so not reducing cwnd. */
static inline bool vsr_socket_is_ca_open(const struct sock *sk)
{
	return inet_csk(sk)->icsk_ca_state <= TCP_CA_Disorder;
}

/* socket.c. Unless they say otherwise, these need no lock of the socket's. */

/* The position of a walk over a namespace's sockets. Zero to start. */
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
struct sock *vsr_socket_of_packet(const struct vsr_packet *pkt);

/* For a full or a time-wait socket. The rx variant adds what an inbound segment needs. */
void vsr_socket_read_state(const struct sock *sk, const struct vsr_flow *flow,
			   struct vsr_tcp_state *tcp);
void vsr_socket_read_rx_state(const struct sock *sk, const struct vsr_flow *flow,
			      const struct vsr_options *opts, struct vsr_tcp_state *tcp);

/* Bytes per segment for IP options and PSP, as in icsk_ext_hdr_len, and for a tag. Under RCU. */
unsigned int vsr_socket_ip_overhead(struct sock *sk, bool ipv4);
unsigned int vsr_socket_tag_overhead(const struct sock *sk);
void vsr_socket_size_limits(struct sock *sk, bool ipv4, struct vsr_limits *limits);

/* Returns the next full socket, held, or NULL. Sleeps. */
struct sock *vsr_socket_next(struct net *net, struct vsr_cursor *cursor);

/*
 * Has a worker run @job on a full socket, referenced but not locked. By then the application may
 * have disconnected the socket and reused it. Returns whether @job will run.
 */
bool vsr_socket_defer_for(struct sock *sk, void (*job)(struct sock *sk, u64 data), u64 data,
			  u32 wait_us);

static inline bool vsr_socket_defer(struct sock *sk, void (*job)(struct sock *sk, u64 data),
				    u64 data)
{
	return vsr_socket_defer_for(sk, job, data, 0);
}

/* tcp_write.c: all writes to a socket. The vsr_job_*() run in a worker, and lock the socket. */

void vsr_job_repeat_syn(struct sock *sk, u64 unused);
void vsr_job_ack(struct sock *sk, u64 unused);
void vsr_job_reset(struct sock *sk, u64 unused);
/* Carries out an enum vsr_rtx_request for a hole, without reducing cwnd. */
void vsr_job_retransmit(struct sock *sk, u64 request);

/* Lowers the MSS by a tag's size, or restores it. Under the socket's lock and RCU. */
void vsr_socket_set_mss_overhead(struct sock *sk, bool ipv4, bool wanted);

/* Keeps TCP from undoing its latest cwnd reduction. Needs no lock. */
void vsr_socket_deny_undo(struct sock *sk);

/* The cap. Call these under the flow's lock, unless no one else can reach the flow. */

/* Unless the socket is @locked, a lower @limit takes hold later, and 0 does not lift the cap. */
void vsr_cap_set(struct vsr_cap *cap, struct sock *sk, u32 limit, bool locked);
/* Notes @len bytes sent, and turns pacing on if they exceed the cap's rate. */
void vsr_cap_charge(struct vsr_cap *cap, struct sock *sk, unsigned int len);
/* These also work without a cap. Lifting a cap stops the pacing too. */
void vsr_cap_start_pacing(struct vsr_cap *cap, struct sock *sk);
void vsr_cap_stop_pacing(struct vsr_cap *cap, struct sock *sk);
/* The connection has ended: lifts the cap from a socket that lives on. Under RCU. */
void vsr_cap_end(struct vsr_cap *cap);
/* Drops the cap's reference to a closed socket, which cannot be reused. */
void vsr_cap_put_socket(struct vsr_cap *cap);

/* TCP takes a hole for a loss, and reduces cwnd. A snapshot lets the module undo that. */

void vsr_snapshot_start(struct vsr_flow *flow);
void vsr_snapshot_drop(struct vsr_flow *flow);
/* Call for each outbound segment while there is a snapshot. Frees it when done. */
void vsr_snapshot_update(struct vsr_flow *flow, struct sock *sk, const struct vsr_packet *pkt);

#endif

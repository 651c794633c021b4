/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finds sockets, reads them, and acts on them from process context.
 *
 * Lock a socket with lock_sock_fast(). It may still wait in an accept queue,
 * and a closing listener expects that nobody owns the lock of such a socket.
 */
#ifndef _VSR_SOCKET_H
#define _VSR_SOCKET_H

#include "net.h"
#include "packet.h"

/* What TCP would judge an arriving segment by. Read without its lock, so it may trail. */
struct vsr_window {
	u32 rcv_nxt;
	u32 rcv_wnd;
	u32 last_ack;
	u32 max_window;		/* the largest that the peer has offered */
	bool stale;		/* the segment's timestamp fails PAWS */
	bool timed_out;		/* TCP is retransmitting on its timer */
	bool live;		/* a full socket, which a verdict can end or demote */
};

/* Where a walk over a namespace's sockets stands. Zero to start. */
struct vsr_cursor {
	unsigned long bucket;
	unsigned long last;
};

static inline bool vsr_socket_is_connection(const struct sock *sk)
{
	return sk && sk_fullsock(sk) && sk->sk_type == SOCK_STREAM && sk->sk_state != TCP_LISTEN;
}

/* Whether a full socket has, or is just completing, a connection. */
static inline bool vsr_socket_is_open(const struct sock *sk)
{
	return !((1 << sk->sk_state) & (TCPF_CLOSE | TCPF_LISTEN | TCPF_SYN_SENT));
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

u64 vsr_socket_make_id(struct sock *sk);
void vsr_socket_tuple(const struct sock *sk, struct vsr_tuple *tuple);
bool vsr_address_is_local(struct net *net, const struct net_device *dev,
			  const struct in6_addr *address);

/* Finds a full, request or time-wait socket. Release it with sock_gen_put(). */
struct sock *vsr_socket_lookup(struct net *net, const struct vsr_tuple *tuple, int dif, int sdif);

/* Finds a full socket that is bound to no device, and holds it. */
struct sock *vsr_socket_by_id(struct net *net, const struct vsr_tuple *tuple, u64 id);

/* Whether a connection here gets its packets from @dev, or a device stacked on it. Under RCU. */
bool vsr_socket_receives_on(struct net_device *dev, const struct vsr_tuple *tuple);

/* Finds an inbound packet's socket, and leaves it on the packet for TCP to use the same. */
struct sock *vsr_socket_pin(const struct vsr_packet *pkt);
void vsr_packet_interfaces(const struct vsr_packet *pkt, int *dif, int *sdif);

void vsr_socket_window(const struct sock *sk, const struct vsr_options *opts,
		       struct vsr_window *window);

/* Returns the next full socket, held, or NULL. Sleeps. */
struct sock *vsr_socket_next(struct net *net, struct vsr_cursor *cursor);

enum vsr_job {
	VSR_JOB_ACK,
	VSR_JOB_RESET,
};

/* Has a worker do what needs a full socket's lock. Without memory, does nothing. */
void vsr_socket_defer(struct sock *sk, enum vsr_job job);
void vsr_socket_wait_for_jobs(struct vsr_net *vn);

#endif

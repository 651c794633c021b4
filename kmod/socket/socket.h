/* SPDX-License-Identifier: GPL-2.0 */
/* What kind of socket this is, and what state it is in. */
#ifndef _VSR_SOCKET_H
#define _VSR_SOCKET_H

#include <net/tcp.h>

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
static inline bool vsr_socket_is_calm(const struct sock *sk)
{
	return inet_csk(sk)->icsk_ca_state <= TCP_CA_Disorder;
}

#endif

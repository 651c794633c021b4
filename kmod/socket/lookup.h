/* SPDX-License-Identifier: GPL-2.0 */
/* Finds sockets, and reads them without their lock. */
#ifndef _VSR_LOOKUP_H
#define _VSR_LOOKUP_H

#include "packet/packet.h"
#include "packet/window.h"
#include "socket.h"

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
bool vsr_socket_counts_marks(const struct sock *sk);
void vsr_socket_sending(const struct sock *sk, struct vsr_sending *sending);

/* The head of the retransmission queue, valid while the caller holds the socket's lock. */
void vsr_socket_oldest(struct sock *sk, struct vsr_data *oldest);

/* Returns the next full socket, held, or NULL. Sleeps. */
struct sock *vsr_socket_next(struct net *net, struct vsr_cursor *cursor);

#endif

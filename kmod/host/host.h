/* SPDX-License-Identifier: GPL-2.0 */
/* TCP connections that end on this machine: their hooks, handshakes and flows. */
#ifndef _VSR_HOST_H
#define _VSR_HOST_H

#include "core/flow.h"
#include "core/table.h"

/* hooks.c. Both need @vn->lock, and are idempotent. Hooks run on for an RCU grace period. */

int vsr_hooks_start(struct vsr_net *vn);
void vsr_hooks_stop(struct vsr_net *vn);

/* offload.c. Installed until unload, since a queued burst can outlast the hooks. */

/* How many namespaces have their hooks registered. With none, GRO is left as it is. */
extern atomic_t vsr_gro_users;

void vsr_offload_init(void);
void vsr_offload_exit(void);

/* accept.c: the server's side of the handshake. All but vsr_accept_init() run in a hook. */

extern struct vsr_table vsr_accept_rtts;

void vsr_accept_init(void);

/* In the order of events. @sk is the request socket, or NULL if there may be a SYN cookie. */
void vsr_accept_receive_syn(struct vsr_net *vn, struct vsr_packet *pkt);
void vsr_accept_send_synack(struct vsr_net *vn, struct vsr_packet *pkt);
unsigned int vsr_accept_receive_ack(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk);
/* A request socket answers a keepalive, or a segment outside its window. */
void vsr_accept_send_ack(struct vsr_net *vn, struct vsr_packet *pkt);

/* Like vsr_flow_find(), but also for a socket that another CPU is creating just now. */
struct vsr_flow *vsr_accept_find_flow(struct vsr_net *vn, struct sock *sk);

/* Fast Open makes a full socket from the SYN. Returns its new flow, NULL, or an error. */
struct vsr_flow *vsr_accept_adopt_fastopen(struct vsr_net *vn, const struct vsr_packet *pkt,
					   struct sock *sk);

/* connect.c: the client's side. All run in a hook, under the lock of any @flow passed. */

unsigned int vsr_connect_send_syn(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk);
unsigned int vsr_connect_receive_synack(struct vsr_flow *flow, struct vsr_packet *pkt,
					struct sock *sk);
void vsr_connect_send_ack(struct vsr_flow *flow, const struct vsr_packet *pkt,
			  const struct sock *sk);

/* An RST for the SYN with that @isn, or an ICMP error, may be a firewall's answer to the option. */
unsigned int vsr_connect_refused(struct vsr_net *vn, struct sock *sk, u32 isn);
unsigned int vsr_connect_receive_other(struct vsr_net *vn, const struct vsr_packet *pkt);

/* flows.c: the flow of each socket. All but the first two run under RCU. */

void vsr_host_flows_init(struct vsr_net *vn);
/* Frees all flows, and their table. No hook can be running. */
void vsr_host_flows_exit(struct vsr_net *vn);

/* Ties a new flow to a full socket, and looks up its rule. */
void vsr_flow_bind(struct vsr_flow *flow, struct sock *sk);
/* Lifts the cap from the socket, and removes the flow. Takes the flow's lock. */
void vsr_flow_unbind(struct vsr_flow *flow);

/* For a full or a time-wait socket. */
struct vsr_flow *vsr_flow_find(struct vsr_net *vn, const struct sock *sk);

/* Makes a legacy flow for a connection whose handshake was not seen. NULL without memory. */
struct vsr_flow *vsr_flow_adopt(struct vsr_net *vn, struct sock *sk, u64 rtt_us);

/*
 * Updates the flow's policy, and applies it to a full socket, under the flow's lock. Unless the
 * socket is @locked too, a worker makes the changes that need the socket's lock.
 */
void vsr_socket_apply_policy(struct vsr_flow *flow, struct sock *sk, bool locked);
/* The same from softirq. Takes both locks. */
void vsr_socket_apply_policy_now(struct vsr_flow *flow, struct sock *sk);

/* Has a worker send an ACK, or the pending reset, at a limited rate. */
void vsr_socket_answer(struct vsr_flow *flow, struct sock *sk);

/* Calls vsr_audit_timer() for the flow's hole after @wait_us. */
void vsr_socket_arm_hole_timer(struct vsr_flow *flow, struct sock *sk, u32 wait_us);

#endif

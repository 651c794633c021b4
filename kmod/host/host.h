/* SPDX-License-Identifier: GPL-2.0 */
/* Which flow is a socket's. All run under RCU. */
#ifndef _VSR_HOST_H
#define _VSR_HOST_H

#include <linux/skbuff.h>
#include <net/gro.h>

#include "core/audit.h"
#include "core/flow.h"
#include "core/net.h"
#include "skb/packet.h"

/* Which flow is a socket's. All run under RCU. */

/* Ties @flow to a full socket, and tries the rules on it. */
void vsr_flow_bind(struct vsr_flow *flow, struct sock *sk);

/* Gives the socket back its own limits, and removes the flow. Holds no flow's lock. */
void vsr_flow_unbind(struct vsr_flow *flow);

/* For a full or a time-wait socket. */
struct vsr_flow *vsr_flow_find(struct vsr_net *vn, const struct sock *sk);

/* Starts tracking an open connection as legacy. Returns NULL without memory. */
struct vsr_flow *vsr_flow_adopt(struct vsr_net *vn, struct sock *sk, u64 rtt_us);

/* A namespace's reaper, which runs while there are flows. */

void vsr_host_flows_init(struct vsr_net *vn);

/* Frees all flows, and their table. No hook can be running. */
void vsr_host_flows_exit(struct vsr_net *vn);

/* Holds a socket to its flow's terms. */

/*
 * Brings a full socket in line with its flow. Holds the flow's lock, under
 * RCU. Unless it is @locked, what needs the socket's lock is left to a worker.
 * Returns the cap that mode enforce sets, or would.
 */
u32 vsr_policy_apply(struct vsr_flow *flow, struct sock *sk, bool locked);

/* The same from softirq, holding no lock. */
void vsr_policy_apply_now(struct vsr_flow *flow, struct sock *sk);

/* Sends an ACK, or the reset that is due, at a limited rate. Holds the flow's lock. */
void vsr_policy_answer(struct vsr_flow *flow, struct sock *sk);

/* Runs the audit on a socket. All hold the flow's lock. */

/*
 * A withheld segment is simply dropped, and goes out when TCP retransmits it. So a
 * hole looks exactly like a loss, and leaves nothing to send on close or unload.
 */

/* The first holds the socket's lock too, and the second if @pkt says so. */
void vsr_probe_switch(struct vsr_flow *flow, struct sock *sk, struct vsr_tests tests);
int vsr_probe_transmit(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt,
		       struct vsr_order *order);

/* For an ACK whose options have been read. Returns a cause to drop it, or 0. */
enum vsr_counter vsr_probe_receive(struct vsr_flow *flow, struct sock *sk, struct vsr_packet *pkt);

/* Answers offers, and gives each accepted connection its flow. */

void vsr_accept_init(void);

/* All that follow run in a hook. */

/* In the order of events. @sk is the request socket, or NULL where a SYN cookie may stand in. */
void vsr_accept_receive_syn(struct vsr_net *vn, struct vsr_packet *pkt);
void vsr_accept_send_synack(struct vsr_net *vn, struct vsr_packet *pkt);
unsigned int vsr_accept_receive_ack(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk);
/* A request socket answers a keepalive, or a segment outside its window. */
void vsr_accept_send_ack(struct vsr_net *vn, struct vsr_packet *pkt);

/* Like vsr_flow_find(), but also for a socket that is being born just now. */
struct vsr_flow *vsr_accept_find_flow(struct vsr_net *vn, struct sock *sk);

/* Fast Open makes a full socket from the SYN. Returns its new flow, NULL, or an error. */
struct vsr_flow *vsr_accept_adopt_fastopen(struct vsr_net *vn, const struct vsr_packet *pkt,
					   struct sock *sk);

/* Offers the option, and gives each outgoing connection its flow. All run in a hook. */

/* In the order of events. The last three hold the flow's lock. */
unsigned int vsr_connect_send_syn(struct vsr_net *vn, struct vsr_packet *pkt, struct sock *sk);
unsigned int vsr_connect_receive_synack(struct vsr_flow *flow, struct vsr_packet *pkt,
					struct sock *sk);
void vsr_connect_send_ack(struct vsr_flow *flow, const struct vsr_packet *pkt,
			  const struct sock *sk);
void vsr_connect_synack_repeated(struct vsr_session *session, const struct vsr_packet *pkt);

/* An RST for the SYN with that @isn, or any packet but TCP, may be a firewall's answer. */
unsigned int vsr_connect_refused(struct vsr_net *vn, struct sock *sk, u32 isn);
unsigned int vsr_connect_receive_other(struct vsr_net *vn, const struct vsr_packet *pkt);

/* Finds out quickly whether a firewall drops offers, without TCP's SYN timeout. */

/* For the first @syn of @sk, before it gets its offer. Without memory, TCP's timer serves. */
void vsr_syn_retry_arm(struct sock *sk, const struct vsr_packet *syn);

/* Whether @syn is one of the copies, on its way through the hook. TCP has other destructors. */
static inline bool vsr_syn_is_retry(const struct vsr_packet *syn)
{
	return syn->skb->destructor == sock_wfree;
}

/* The way in. */

/* Runs before TCP has checked anything, under RCU and without the socket's lock. */
unsigned int vsr_receive(struct vsr_net *vn, struct vsr_packet *pkt);

/* The way out. */

/* Runs under RCU, and mostly but not always with the sending socket locked. */
unsigned int vsr_transmit(struct vsr_net *vn, struct vsr_packet *pkt);

/* Puts a namespace's netfilter hooks in, and takes them out. */

/* Both hold @vn->lock, and may be repeated. Hooks run on until an RCU grace period ends. */
int vsr_hooks_start(struct vsr_net *vn);
void vsr_hooks_stop(struct vsr_net *vn);

/* The module's part in GRO. */

/* How many namespaces have their hooks in. With none, GRO is left as it is. */
extern atomic_t vsr_gro_users;

/* These stand in for the kernel's function, @original, and return as that does. */
struct sk_buff *vsr_gro_receive4(struct list_head *head, struct sk_buff *skb,
				 gro_receive_t original);
struct sk_buff *vsr_gro_receive6(struct list_head *head, struct sk_buff *skb,
				 gro_receive_t original);

/* What GSO does with a deferred burst, in whichever namespace it meets a device. */

typedef struct sk_buff *(*vsr_gso_t)(struct sk_buff *skb, netdev_features_t features);

/* Whether GSO calls the function below. If not, no burst may be deferred. */
extern bool vsr_gso_installed;

/* Stands in for @gso, the kernel's function for IPv4 or IPv6, and returns as that does. */
struct sk_buff *vsr_gso_segment(struct sk_buff *skb, netdev_features_t features, vsr_gso_t gso);

/* Puts the module into GRO and GSO, for the whole host. */

/* It stays there while it is loaded, since a queue may hold a burst for longer than hooks last. */
void vsr_offload_init(void);
void vsr_offload_exit(void);

/* Remembers which SYNs offered the option, until their SYN-ACKs go out. */

void vsr_offers_init(void);
void vsr_offer_note(const struct net *net, const struct vsr_tuple *tuple, u32 isn, bool offered);
bool vsr_offer_was_made(const struct net *net, const struct vsr_tuple *tuple, u32 isn);

/* Remembers a handshake's round trip while TCP puts off making its socket. */

int vsr_accept_rtts_init(void);
void vsr_accept_rtts_exit(void);

/* @ack tells one handshake from the next on the same ports. */
void vsr_waiting_note(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 ack, u32 rtt_us);

/* Returns 0 if nothing was noted, or it has given way to others. */
u32 vsr_waiting_rtt_us(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 ack);

#endif

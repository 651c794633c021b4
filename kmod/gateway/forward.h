/* SPDX-License-Identifier: GPL-2.0 */
/* Starts and stops a namespace's gateway. All but the last sleep. */
#ifndef _VSR_GATEWAY_FORWARD_H
#define _VSR_GATEWAY_FORWARD_H

#include "packet/tuple.h"
#include "state/net.h"

int vsr_gateway_init(struct vsr_net *vn);
/* It has been stopped. */
void vsr_gateway_exit(struct vsr_net *vn);

/* Both hold @vn->lock, and may be repeated. Stopping forgets every flow. */
int vsr_gateway_start(struct vsr_net *vn);
void vsr_gateway_stop(struct vsr_net *vn);

/* Whether a gateway takes the tags off what this peer sends through @dev. Under RCU. */
bool vsr_gateway_receives_on(struct net_device *dev, const struct vsr_tuple *tuple);

#endif

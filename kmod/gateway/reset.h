/* SPDX-License-Identifier: GPL-2.0 */
/* Resets a doomed transit at both ends. */
#ifndef _VSR_GATEWAY_RESET_H
#define _VSR_GATEWAY_RESET_H

#include "transit.h"

/* For any segment of it but an RST, with no lock held. Returns the verdict that drops it. */
unsigned int vsr_reset(struct vsr_transit *transit, const struct vsr_packet *pkt);

#endif

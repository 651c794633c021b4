/* SPDX-License-Identifier: GPL-2.0 */
/* Registers a namespace's net.vsr sysctls. */
#ifndef _VSR_SYSCTL_H
#define _VSR_SYSCTL_H

#include "core/net.h"

int vsr_sysctl_init(struct vsr_net *vn);
void vsr_sysctl_exit(struct vsr_net *vn);

#endif

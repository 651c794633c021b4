// SPDX-License-Identifier: GPL-2.0
/* What all namespaces share. */
#include "net.h"

unsigned int vsr_net_id __read_mostly;
struct vsr_net *vsr_host __read_mostly;
struct workqueue_struct *vsr_workqueue __read_mostly;

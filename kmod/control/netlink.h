/* SPDX-License-Identifier: GPL-2.0 */
/* Registers the generic netlink family. */
#ifndef _VSR_NETLINK_H
#define _VSR_NETLINK_H

int vsr_netlink_init(void);
void vsr_netlink_exit(void);

#endif

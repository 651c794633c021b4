/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_SYSCTL_H
#define VSR_SYSCTL_H

#include <linux/types.h>
#include <stdbool.h>

bool sysctl_module_is_loaded(void);
bool sysctl_is_host(void);
bool sysctl_forwards(int ip_version);
const char *sysctl_forwarding_remedy(int ip_version);
int sysctl_largest_send_buffer(__u64 *bytes);

#endif /* VSR_SYSCTL_H */

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef VSR_NETNS_NAME_H
#define VSR_NETNS_NAME_H

#include <jansson.h>
#include <limits.h>

#include "record.h"

#define NETNS_NAMED	"/var/run/netns/"
#define NETNS_OWN	"/proc/self/ns/net"
#define NETNS_TEXT_SIZE	(NAME_MAX + sizeof("netns 18446744073709551615 ()"))

/* @netns has NETNS and NETNS_ID. */
const char *netns_describe(const struct record *netns, char text[NETNS_TEXT_SIZE]);
json_t *netns_json(const struct record *netns);

#endif /* VSR_NETNS_NAME_H */

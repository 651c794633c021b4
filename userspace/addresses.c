// SPDX-License-Identifier: GPL-2.0
/* The addresses of this network namespace. */

#include <ifaddrs.h>
#include <net/if.h>
#include <unistd.h>

#include "addresses.h"

static struct prefix host_of(const struct sockaddr *address)
{
	if (address->sa_family == AF_INET)
		return prefix_of_host(AF_INET, &((const struct sockaddr_in *)address)->sin_addr);
	return prefix_of_host(AF_INET6, &((const struct sockaddr_in6 *)address)->sin6_addr);
}

/* Puts each address in a record's src. Lists none if only loopback is up, as early in a boot. */
void addresses_list(struct records *own)
{
	bool networked = false;
	struct ifaddrs *all;

	if (getifaddrs(&all))
		return;
	for (const struct ifaddrs *one = all; one; one = one->ifa_next) {
		int family = one->ifa_addr ? one->ifa_addr->sa_family : AF_UNSPEC;

		if (family != AF_INET && family != AF_INET6)
			continue;
		records_append(own, &(struct record){ .src = host_of(one->ifa_addr) });
		networked |= !(one->ifa_flags & IFF_LOOPBACK);
	}
	freeifaddrs(all);
	if (!networked)
		own->count = 0;
}

bool addresses_in(const struct records *own, const struct prefix *prefix)
{
	for (size_t i = 0; i < own->count; i++)
		if (prefix_contains(prefix, &own->at[i].src))
			return true;
	return false;
}

/* Asks the routing table. Connecting a UDP socket sends nothing. */
bool addresses_source_for(const struct prefix *remote, struct prefix *local)
{
	struct sockaddr_in6 address = prefix_sockaddr(remote, 1);
	int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0), off = 0;
	bool found;

	if (fd < 0)
		return false;
	setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof(off));
	found = !connect(fd, (struct sockaddr *)&address, sizeof(address)) &&
		!getsockname(fd, (struct sockaddr *)&address, &(socklen_t){ sizeof(address) });
	close(fd);
	if (found)
		*local = prefix_of_host(AF_INET6, &address.sin6_addr);
	return found;
}

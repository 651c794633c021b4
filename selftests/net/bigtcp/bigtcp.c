// SPDX-License-Identifier: GPL-2.0
/* Sets a device's GSO and GRO limits for IPv4, which Debian 12's ip cannot. */
#include "../common/util.h"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

/* IFLA_GSO_IPV4_MAX_SIZE and IFLA_GRO_IPV4_MAX_SIZE, from Linux 6.3. */
enum { GSO_IPV4_MAX_SIZE = 63, GRO_IPV4_MAX_SIZE };

int main(int argc, char **argv)
{
	static u32 buffer[2048];
	struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);
	struct mnl_socket *route = mnl_socket_open(NETLINK_ROUTE);
	u32 size = argc == 3 ? strtoul(argv[2], NULL, 10) : 0;
	ssize_t len;

	if (!size || strlen(argv[1]) > 15)
		errx(EXIT_SETUP, "usage: bigtcp DEVICE BYTES");
	request->nlmsg_type = RTM_SETLINK;
	request->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK;
	mnl_nlmsg_put_extra_header(request, sizeof(struct ifinfomsg));
	mnl_attr_put_strz(request, IFLA_IFNAME, argv[1]);
	mnl_attr_put_u32(request, GSO_IPV4_MAX_SIZE, size);
	mnl_attr_put_u32(request, GRO_IPV4_MAX_SIZE, size);

	if (!route || mnl_socket_sendto(route, request, request->nlmsg_len) < 0)
		err(EXIT_SETUP, "netlink");
	len = mnl_socket_recvfrom(route, buffer, sizeof(buffer));
	if (len < 0 || mnl_cb_run(buffer, len, 0, 0, NULL, NULL) < 0)
		err(EXIT_FAILURE, "%s", argv[1]);
	mnl_socket_close(route);
	return 0;
}

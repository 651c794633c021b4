// SPDX-License-Identifier: GPL-2.0
/* Every TCP connection, as ss sees them, whether or not the module tracks it. */

#include <linux/inet_diag.h>
#include <linux/sock_diag.h>
#include <netinet/tcp.h>

#include "output.h"
#include "sockets.h"

static const __u32 unconnected = 1 << TCP_LISTEN | 1 << TCP_SYN_SENT | 1 << TCP_TIME_WAIT |
				 1 << TCP_CLOSE;

static int append_socket(const struct nlmsghdr *nlh, void *list)
{
	const struct inet_diag_msg *msg = mnl_nlmsg_get_payload(nlh);
	const struct inet_diag_sockid *id = &msg->id;
	struct record conn = {
		.has = { [VSR_A_SRC] = true, [VSR_A_DST] = true },
		.src = prefix_of_host(msg->idiag_family, id->idiag_src),
		.dst = prefix_of_host(msg->idiag_family, id->idiag_dst),
	};

	record_set(&conn, VSR_A_ID, (__u64)id->idiag_cookie[1] << 32 | id->idiag_cookie[0]);
	record_set(&conn, VSR_A_SPORT, ntohs(id->idiag_sport));
	record_set(&conn, VSR_A_DPORT, ntohs(id->idiag_dport));
	record_set(&conn, VSR_A_INODE, msg->idiag_inode);
	records_append(list, &conn);
	return MNL_CB_OK;
}

static bool dump_family(struct mnl_socket *sock, __u8 family, struct records *list)
{
	char buffer[32768] ATTRIBUTE(aligned(NLMSG_ALIGNTO));
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	struct inet_diag_req_v2 *request = mnl_nlmsg_put_extra_header(nlh, sizeof(*request));
	int result = MNL_CB_OK;

	nlh->nlmsg_type = SOCK_DIAG_BY_FAMILY;
	nlh->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	request->sdiag_family = family;
	request->sdiag_protocol = IPPROTO_TCP;
	request->idiag_states = ~unconnected;
	if (mnl_socket_sendto(sock, nlh, nlh->nlmsg_len) < 0)
		return false;
	while (result == MNL_CB_OK) {
		ssize_t len = mnl_socket_recvfrom(sock, buffer, sizeof(buffer));

		if (len < 0)
			return false;
		result = mnl_cb_run(buffer, len, 0, 0, append_socket, list);
	}
	return result == MNL_CB_STOP;
}

/* Returns false, without a message, on an error or an empty list: a kernel may lack tcp_diag. */
bool sockets_dump(struct records *list)
{
	struct mnl_socket *sock = mnl_socket_open(NETLINK_SOCK_DIAG);
	bool done;

	if (!sock)
		return false;
	done = dump_family(sock, AF_INET, list) && dump_family(sock, AF_INET6, list);
	mnl_socket_close(sock);
	return done && list->count;
}

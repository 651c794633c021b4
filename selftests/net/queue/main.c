// SPDX-License-Identifier: GPL-2.0
/* A firewall in user space, on netfilter's queue 0. It accepts every packet. */
#include "../common/util.h"

#include <arpa/inet.h>
#include <libmnl/libmnl.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nfnetlink_queue.h>
#include <poll.h>

#define IDLE_LIMIT_MS 60000

static struct mnl_socket *netlink;

static struct nlmsghdr *begin(void *buffer, u16 type)
{
	struct nlmsghdr *message = mnl_nlmsg_put_header(buffer);

	message->nlmsg_type = NFNL_SUBSYS_QUEUE << 8 | type;
	message->nlmsg_flags = NLM_F_REQUEST;
	mnl_nlmsg_put_extra_header(message, sizeof(struct nfgenmsg));
	return message;
}

static void finish(const struct nlmsghdr *message)
{
	if (mnl_socket_sendto(netlink, message, message->nlmsg_len) < 0)
		err(EXIT_FAILURE, "netlink");
}

static void configure(bool whole)
{
	struct nfqnl_msg_config_params params = { .copy_mode = NFQNL_COPY_META };
	struct nfqnl_msg_config_cmd bind = { .command = NFQNL_CFG_CMD_BIND };
	char buffer[256];
	struct nlmsghdr *message = begin(buffer, NFQNL_MSG_CONFIG);

	message->nlmsg_flags |= NLM_F_ACK;
	mnl_attr_put(message, NFQA_CFG_CMD, sizeof(bind), &bind);
	mnl_attr_put(message, NFQA_CFG_PARAMS, sizeof(params), &params);
	mnl_attr_put_u32(message, NFQA_CFG_MASK, htonl(NFQA_CFG_F_GSO));
	mnl_attr_put_u32(message, NFQA_CFG_FLAGS, htonl(whole ? NFQA_CFG_F_GSO : 0));
	finish(message);
	if (mnl_cb_run(buffer, mnl_socket_recvfrom(netlink, buffer, sizeof(buffer)), 0, 0, NULL,
		       NULL) < 0)
		err(EXIT_SETUP, "binding queue 0");
}

static int accept_packet(const struct nlmsghdr *packet, void *unused __attribute__((unused)))
{
	/* The packet's header is its first attribute. */
	const struct nlattr *first = mnl_nlmsg_get_payload_offset(packet, sizeof(struct nfgenmsg));
	const struct nfqnl_msg_packet_hdr *header = mnl_attr_get_payload(first);
	struct nfqnl_msg_verdict_hdr verdict = { htonl(NF_ACCEPT), header->packet_id };
	char buffer[256];
	struct nlmsghdr *message = begin(buffer, NFQNL_MSG_VERDICT);

	mnl_attr_put(message, NFQA_VERDICT_HDR, sizeof(verdict), &verdict);
	finish(message);
	return MNL_CB_OK;
}

int main(int argc, char **argv)
{
	int room = 16 * MIB, fd;
	char buffer[8192];

	if (argc != 2 || (strcmp(argv[1], "bursts") != 0 && strcmp(argv[1], "segments") != 0))
		errx(EXIT_SETUP, "usage: queue bursts|segments");
	netlink = mnl_socket_open(NETLINK_NETFILTER);
	if (!netlink || mnl_socket_bind(netlink, 0, MNL_SOCKET_AUTOPID))
		err(EXIT_SETUP, "netlink");
	fd = mnl_socket_get_fd(netlink);
	setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof(room));
	configure(!strcmp(argv[1], "bursts"));
	if (daemon(1, 1))
		err(EXIT_SETUP, "daemon");
	while (poll(&(struct pollfd){ fd, POLLIN, 0 }, 1, IDLE_LIMIT_MS) > 0) {
		ssize_t len = mnl_socket_recvfrom(netlink, buffer, sizeof(buffer));

		if (len > 0)
			mnl_cb_run(buffer, len, 0, 0, accept_packet, NULL);
	}
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
/* Finds what takes packets round a gateway: tc redirects, XDP, and IPVS without NAT. */

#include <arpa/inet.h>
#include <errno.h>
#include <libmnl/libmnl.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <linux/tc_act/tc_mirred.h>

#include "check_detours.h"

#define REQUEST_SIZE	128
#define DUMP_SIZE	32768

struct search {
	struct report *report;
	unsigned int *targets;	/* the links that tc redirects to */
	size_t count;
	bool found;
};

/* Returns the attribute of that @type among the @len bytes at @start, or NULL. */
static const struct nlattr *find(const void *start, size_t len, __u16 type)
{
	const char *end = (const char *)start + len;

	for (const struct nlattr *attr = start; mnl_attr_ok(attr, end - (const char *)attr);
	     attr = mnl_attr_next(attr))
		if (mnl_attr_get_type(attr) == type)
			return attr;
	return NULL;
}

static const struct nlattr *in_message(const struct nlmsghdr *nlh, size_t header, __u16 type)
{
	size_t len = mnl_nlmsg_get_payload_len(nlh);

	if (len < header)
		return NULL;
	return find(mnl_nlmsg_get_payload_offset(nlh, header), len - header, type);
}

static const struct nlattr *in_nest(const struct nlattr *nest, __u16 type)
{
	return nest ? find(mnl_attr_get_payload(nest), mnl_attr_get_payload_len(nest), type) : NULL;
}

/* Returns 0, or an errno. */
static int dump(struct nlmsghdr *request, __u16 type, mnl_cb_t visit, struct search *search)
{
	struct mnl_socket *sock = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	static char reply[DUMP_SIZE] ATTRIBUTE(aligned(MNL_ALIGNTO));
	ssize_t status;
	int error;

	if (!sock)
		return errno;
	request->nlmsg_type = type;
	request->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	status = mnl_socket_sendto(sock, request, request->nlmsg_len);
	while (status > 0) {
		status = mnl_socket_recvfrom(sock, reply, sizeof(reply));
		if (status > 0)
			status = mnl_cb_run(reply, status, 0, 0, visit, search);
	}
	error = status < 0 ? errno : 0;
	mnl_socket_close(sock);
	return error;
}

static int note_redirects(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *table = in_message(nlh, sizeof(struct tcamsg), TCA_ACT_TAB), *action;
	struct search *search = data;

	if (!table)
		return MNL_CB_OK;
	mnl_attr_for_each_nested(action, table) {
		const struct nlattr *attr = in_nest(in_nest(action, TCA_ACT_OPTIONS),
						    TCA_MIRRED_PARMS);
		const struct tc_mirred *mirred;
		unsigned int *more;

		if (!attr || mnl_attr_get_payload_len(attr) < sizeof(*mirred))
			continue;
		mirred = mnl_attr_get_payload(attr);
		if (mirred->eaction != TCA_EGRESS_REDIR || !mirred->bindcnt)
			continue;
		more = reallocarray(search->targets, search->count + 1, sizeof(*more));
		if (!more)
			return MNL_CB_ERROR;
		search->targets = more;
		more[search->count++] = mirred->ifindex;
	}
	return MNL_CB_OK;
}

static bool is_target(const struct search *search, unsigned int ifindex)
{
	for (size_t i = 0; i < search->count; i++)
		if (search->targets[i] == ifindex)
			return true;
	return false;
}

static int check_link(const struct nlmsghdr *nlh, void *data)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *name = in_message(nlh, sizeof(*link), IFLA_IFNAME);
	const struct nlattr *xdp = in_nest(in_message(nlh, sizeof(*link), IFLA_XDP),
					   IFLA_XDP_ATTACHED);
	const struct nlattr *kind = in_nest(in_message(nlh, sizeof(*link), IFLA_LINKINFO),
					    IFLA_INFO_KIND);
	struct search *search = data;

	if (!name)
		return MNL_CB_OK;
	if (xdp && mnl_attr_get_u8(xdp) != XDP_ATTACHED_NONE) {
		tell(search->report, "detour", WARNING, "have it pass the named hosts' TCP",
		     "%s has an XDP program: what that forwards goes round the gateway",
		     mnl_attr_get_str(name));
		search->found = true;
	}
	/* An ifb device shapes packets, and then gives them back. */
	if (is_target(search, link->ifi_index) &&
	    !(kind && !strcmp(mnl_attr_get_str(kind), "ifb"))) {
		tell(search->report, "detour", WARNING, "route the named hosts' TCP instead",
		     "tc redirects packets to %s: those go round the gateway",
		     mnl_attr_get_str(name));
		search->found = true;
	}
	return MNL_CB_OK;
}

static int check_links(struct search *search)
{
	char buffer[REQUEST_SIZE] ATTRIBUTE(aligned(MNL_ALIGNTO)) = {};
	struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);
	struct nlattr *table, *action;
	int error;

	mnl_nlmsg_put_extra_header(request, sizeof(struct tcamsg));
	table = mnl_attr_nest_start(request, TCA_ACT_TAB);
	action = mnl_attr_nest_start(request, 1);
	mnl_attr_put_strz(request, TCA_ACT_KIND, "mirred");
	mnl_attr_nest_end(request, action);
	mnl_attr_nest_end(request, table);
	error = dump(request, RTM_GETACTION, note_redirects, search);
	/* The kernel may have been built without tc's actions. */
	if (error && error != EOPNOTSUPP)
		return error;

	request = mnl_nlmsg_put_header(buffer);
	mnl_nlmsg_put_extra_header(request, sizeof(struct ifinfomsg));
	/* With a mask, the kernel makes room for its largest link. */
	mnl_attr_put_u32(request, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	return dump(request, RTM_GETLINK, check_link, search);
}

/* Reads an address as /proc/net/ip_vs has it: 0A000101:0050, or [fd00:...:0001]:0050. */
static bool read_ipvs_address(const char *word, struct prefix *host)
{
	char text[INET6_ADDRSTRLEN], *end;
	struct in6_addr six;
	__u32 four;

	if (sscanf(word, "[%45[0-9a-f:]", text) == 1 && inet_pton(AF_INET6, text, &six) == 1) {
		*host = prefix_of_host(AF_INET6, &six);
		return true;
	}
	four = htonl(strtoul(word, &end, 16));
	*host = prefix_of_host(AF_INET, &four);
	return end != word && *end == ':';
}

static bool is_named(const struct rule_list *gateways, const struct prefix *host)
{
	for (size_t i = 0; i < gateways->count; i++)
		if (prefix_contains(&gateways->at[i].rule->src, host))
			return true;
	return false;
}

/* Tells of the first such server only, since a balancer may have thousands. */
static void check_ipvs(struct search *search, const struct rule_list *gateways)
{
	char line[LINE_SIZE], first[8], address[64], method[16], text[PREFIX_TEXT_SIZE];
	FILE *file = fopen("/proc/net/ip_vs", "re");
	bool service_is_named = false;
	struct prefix host;

	while (file && fgets(line, sizeof(line), file)) {
		bool known = sscanf(line, "%7s %63s %15s", first, address, method) == 3 &&
			     read_ipvs_address(address, &host);

		if (!known || strcmp(first, "->") != 0) {
			service_is_named = known && is_named(gateways, &host);
		} else if ((!strcmp(method, "Route") || !strcmp(method, "Tunnel")) &&
			   (service_is_named || is_named(gateways, &host))) {
			tell(search->report, "detour", WARNING,
			     "balance with NAT (ipvsadm -m), or run the module on the servers",
			     "IPVS sends to %s without NAT: the replies go round the gateway",
			     prefix_format(&host, text));
			search->found = true;
			break;
		}
	}
	if (file)
		fclose(file);
}

bool check_detours(struct report *report, const struct rule_list *gateways)
{
	struct search search = { .report = report };
	int error = check_links(&search);

	free(search.targets);
	if (error)
		tell(report, "detour", WARNING, "run the check again",
		     "cannot look for tc redirects and XDP programs: %s", strerror(error));
	check_ipvs(&search, gateways);
	return !error && !search.found;
}

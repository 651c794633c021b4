// SPDX-License-Identifier: GPL-2.0
/* Lists and opens network namespaces, also those that no process or name leads to. */
#include <linux/fdtable.h>
#include <linux/hash.h>
#include <linux/proc_fs.h>
#include <linux/rtnetlink.h>

#include "namespaces.h"

/* A container must not find its way out, whatever its capabilities. */
static int check_caller(const struct sk_buff *request, struct netlink_ext_ack *extack)
{
	if (net_eq(sock_net(request->sk), &init_net) && netlink_capable(request, CAP_SYS_ADMIN))
		return 0;
	NL_SET_ERR_MSG(extack, "only root in the initial network namespace can reach others");
	return -EPERM;
}

int vsr_netns_dump(struct sk_buff *msg, struct netlink_callback *cb)
{
	int err = check_caller(cb->skb, cb->extack);
	struct vsr_dump dump = { msg, cb };
	long *next = &cb->args[0], place = 0;
	struct net *net;
	u32 digest = 0;
	void *header;

	if (err)
		return err;
	down_read(&net_rwsem);
	/* If the list has changed since the last part, the place in it is lost. */
	for_each_net(net)
		digest += hash_64(net->net_cookie, 32);
	cb->seq = digest | 1;
	for_each_net(net) {
		if (place++ < *next || !check_net(net))
			continue;
		header = vsr_dump_start(&dump, VSR_CMD_NETNS_GET);
		if (vsr_dump_end(&dump, header,
				 header && !nla_put_u32(msg, VSR_A_NETNS, net->ns.inum)))
			break;
		*next = place;
	}
	up_read(&net_rwsem);
	return msg->len;
}

static struct net *get_net_by_inum(u32 inum)
{
	struct net *net, *found = NULL;

	down_read(&net_rwsem);
	for_each_net(net) {
		if (net->ns.inum == inum) {
			found = maybe_get_net(net);
			break;
		}
	}
	up_read(&net_rwsem);
	return found;
}

int vsr_netns_open(struct sk_buff *request, struct genl_info *info)
{
	int fd, err = check_caller(request, info->extack);
	struct net *net;

	if (err)
		return err;
	if (!info->attrs[VSR_A_NETNS])
		return vsr_refuse(info, -EINVAL, "the namespace is missing");
	net = get_net_by_inum(nla_get_u32(info->attrs[VSR_A_NETNS]));
	if (!net)
		return vsr_refuse(info, -ENOENT, "no network namespace has this number");
	fd = open_related_ns(&net->ns, get_net_ns);
	put_net(net);
	if (fd < 0)
		return fd;
	err = vsr_reply_u32(info, VSR_A_FD, fd);
	if (err)
		close_fd(fd);
	return err;
}

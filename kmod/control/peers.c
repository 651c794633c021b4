// SPDX-License-Identifier: GPL-2.0
/* Lists and forgets what is remembered of addresses. */
#include "attributes.h"
#include "peers.h"
#include "state/accounts.h"
#include "state/convicts.h"
#include "state/events.h"
#include "state/impact.h"

static int put_convict(struct sk_buff *msg, const struct vsr_convict *convict)
{
	return vsr_prefix_put(msg, VSR_A_DST, VSR_A_DST_LEN, &convict->prefix) ||
	       nla_put_u8(msg, VSR_A_CAUSE, convict->cause) ||
	       nla_put_u32(msg, VSR_A_CONVICTIONS, convict->convictions) ||
	       nla_put_u32(msg, VSR_A_EXPIRES, convict->seconds_left);
}

static int dump_convict(const struct vsr_convict *convict, void *data)
{
	const struct vsr_dump *dump = data;
	void *header;

	if (convict->forwarded && vsr_dump_hides_forwarded(dump))
		return 0;
	header = vsr_dump_start(dump, VSR_CMD_PEER_GET);
	return vsr_dump_end(dump, header, header && !put_convict(dump->msg, convict));
}

int vsr_peer_dump(struct sk_buff *msg, struct netlink_callback *cb)
{
	struct vsr_dump dump = { msg, cb, vsr_dump_is_admins(cb) };

	vsr_convicts_walk(vsr_dump_net(cb), &cb->args[0], dump_convict, &dump);
	return msg->len;
}

int vsr_peer_del(struct sk_buff *request, struct genl_info *info)
{
	struct vsr_selector selector;
	int ret = vsr_selector_parse(&selector, info->attrs, info->extack);

	if (ret)
		return ret;
	if (!selector.remote.size)
		return vsr_refuse(info, -EINVAL, "the address is missing");
	ret = vsr_convicts_forget(vsr_request_net(info), &selector.remote);
	if (!ret)
		return vsr_refuse(info, -ENOENT, "no conviction matches");
	return vsr_reply_u32(info, VSR_A_MATCHED, ret);
}

int vsr_peer_flush(struct sk_buff *request, struct genl_info *info)
{
	struct vsr_net *vn = vsr_request_net(info);

	vsr_convicts_forget(vn, &(struct vsr_prefix){});
	vsr_accounts_flush(vn);
	return 0;
}

static int put_impact(struct sk_buff *msg, const struct in6_addr *address,
		      const struct vsr_impact *impact)
{
	return vsr_address_put(msg, VSR_A_DST, address) ||
	       nla_put_u32(msg, VSR_A_RESETS, impact->resets) ||
	       nla_put_u32(msg, VSR_A_HELD, impact->held) ||
	       nla_put_u64_64bit(msg, VSR_A_HELD_MS, impact->held_ms, VSR_A_PAD);
}

static int dump_impact(const struct in6_addr *address, const struct vsr_impact *impact, void *data)
{
	const struct vsr_dump *dump = data;
	void *header;

	if (impact->forwarded && vsr_dump_hides_forwarded(dump))
		return 0;
	header = vsr_dump_start(dump, VSR_CMD_IMPACT_GET);
	return vsr_dump_end(dump, header, header && !put_impact(dump->msg, address, impact));
}

int vsr_impact_dump(struct sk_buff *msg, struct netlink_callback *cb)
{
	struct vsr_dump dump = { msg, cb, vsr_dump_is_admins(cb) };

	vsr_impact_walk(vsr_dump_net(cb), &cb->args[0], dump_impact, &dump);
	return msg->len;
}

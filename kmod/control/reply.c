// SPDX-License-Identifier: GPL-2.0
/* Frames replies, and the messages of dumps. */
#include "reply.h"

static const struct genl_family *family __ro_after_init;

void __init vsr_reply_init(const struct genl_family *sender)
{
	family = sender;
}

int vsr_reply(struct genl_info *info, int (*fill)(struct sk_buff *msg, void *data), void *data)
{
	struct sk_buff *msg = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);
	void *header;
	int err;

	if (!msg)
		return -ENOMEM;
	header = genlmsg_put_reply(msg, info, family, 0, info->genlhdr->cmd);
	err = header ? fill(msg, data) : -EMSGSIZE;
	if (err) {
		nlmsg_free(msg);
		return err < 0 ? err : -EMSGSIZE;
	}
	genlmsg_end(msg, header);
	return genlmsg_reply(msg, info);
}

struct number {
	enum vsr_attr attr;
	u32 value;
};

static int put_number(struct sk_buff *msg, void *data)
{
	const struct number *number = data;

	return nla_put_u32(msg, number->attr, number->value);
}

int vsr_reply_u32(struct genl_info *info, enum vsr_attr attr, u32 value)
{
	return vsr_reply(info, put_number, &(struct number){ attr, value });
}

bool vsr_dump_hides_forwarded(const struct vsr_dump *dump)
{
	if (dump->admin)
		return false;
	dump->cb->answer_flags |= NLM_F_DUMP_FILTERED;
	return true;
}

void *vsr_dump_start(const struct vsr_dump *dump, enum vsr_cmd cmd)
{
	return genlmsg_put(dump->msg, NETLINK_CB(dump->cb->skb).portid, dump->cb->nlh->nlmsg_seq,
			   family, NLM_F_MULTI, cmd);
}

int vsr_dump_end(const struct vsr_dump *dump, void *header, bool whole)
{
	if (!whole) {
		genlmsg_cancel(dump->msg, header);
		return -EMSGSIZE;
	}
	genl_dump_check_consistent(dump->cb, header);
	genlmsg_end(dump->msg, header);
	return 0;
}

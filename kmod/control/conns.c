// SPDX-License-Identifier: GPL-2.0
/* Counts, lists and pins the open connections. */
#include <linux/rhashtable.h>

#include "attributes.h"
#include "conns.h"
#include "gateway/transit.h"
#include "refresh.h"
#include "socket/binding.h"
#include "socket/lookup.h"
#include "state/events.h"

struct conn {
	const struct vsr_flow *flow;
	u64 inode, bytes_sent;
};

/* Calls @visit on each open connection, with its flow locked, until that fails. */
static int visit_flows(struct vsr_net *vn, struct vsr_cursor *cursor,
		       int (*visit)(const struct conn *conn, void *data), void *data)
{
	struct vsr_cursor ahead = *cursor;
	struct vsr_flow *flow;
	struct sock *sk;
	int err = 0;

	while (!err && (sk = vsr_socket_next(vn->net, &ahead))) {
		struct conn conn = { NULL, sock_i_ino(sk), READ_ONCE(tcp_sk(sk)->bytes_sent) };

		rcu_read_lock();
		flow = vsr_flow_find(vn, sk);
		if (flow) {
			conn.flow = flow;
			spin_lock_bh(&flow->lock);
			err = flow->connecting ? 0 : visit(&conn, data);
			spin_unlock_bh(&flow->lock);
		}
		rcu_read_unlock();
		sock_put(sk);
		if (!err)
			*cursor = ahead;
	}
	if (!err)
		*cursor = ahead;
	return err;
}

struct visitor {
	int (*visit)(const struct conn *conn, void *data);
	void *data;
};

static int visit_transit(struct vsr_transit *transit, void *data)
{
	const struct visitor *visitor = data;
	int err = 0;

	spin_lock_bh(&transit->flow.lock);
	if (vsr_transit_is_listed(transit))
		err = visitor->visit(&(struct conn){ &transit->flow, 0, transit->bytes_sent },
				     visitor->data);
	spin_unlock_bh(&transit->flow.lock);
	return err;
}

static int count_conn(const struct conn *conn, void *data)
{
	struct vsr_census *census = data;

	census->verified += !!conn->flow->session;
	census->legacy += !conn->flow->session;
	census->capped += !!conn->flow->cap.window;
	return 0;
}

struct vsr_census vsr_conns_count(struct vsr_net *vn)
{
	struct vsr_census census = {};
	struct vsr_cursor cursor = {};

	visit_flows(vn, &cursor, count_conn, &census);
	vsr_transits_walk(vn->gateway, visit_transit, &(struct visitor){ count_conn, &census });
	census.transits = atomic_read(&vn->gateway->flows.nelems);
	return census;
}

static enum vsr_conn_standing standing(const struct vsr_flow *flow)
{
	if (flow->sentence)
		return VSR_STANDING_CHEAT;
	if (!flow->auditing)
		return VSR_STANDING_NONE;
	if (flow->audit.must_pass || vsr_standing_is_suspect(&flow->audit.standing))
		return VSR_STANDING_DOUBT;
	return flow->answers || flow->holes_passed ? VSR_STANDING_OK : VSR_STANDING_NEW;
}

static int put_audit(struct sk_buff *msg, const struct vsr_flow *flow)
{
	return nla_put_u8(msg, VSR_A_AUDIT, flow->auditing) ||
	       nla_put_u8(msg, VSR_A_STANDING, standing(flow)) ||
	       nla_put_u32(msg, VSR_A_CHALLENGES, flow->challenges) ||
	       nla_put_u32(msg, VSR_A_ANSWERS, flow->answers) ||
	       nla_put_u32(msg, VSR_A_HOLES_PASSED, flow->holes_passed);
}

static int put_conn(struct sk_buff *msg, const struct conn *conn)
{
	const struct vsr_flow *flow = conn->flow;

	return vsr_flow_put(msg, flow) || put_audit(msg, flow) ||
	       nla_put_u64_64bit(msg, VSR_A_INODE, conn->inode, VSR_A_PAD) ||
	       nla_put_u64_64bit(msg, VSR_A_BYTES_SENT, conn->bytes_sent, VSR_A_PAD) ||
	       nla_put_u8(msg, VSR_A_PEER, flow->session ? VSR_PEER_VERIFIED : VSR_PEER_LEGACY) ||
	       nla_put_u32(msg, VSR_A_WINDOW, flow->cap.window) ||
	       nla_put_u64_64bit(msg, VSR_A_RATE, flow->cap.rate, VSR_A_PAD) ||
	       (flow->accepted && nla_put_flag(msg, VSR_A_ACCEPTED)) ||
	       (flow->pinned && nla_put_flag(msg, VSR_A_PINNED)) ||
	       (flow->fallback && nla_put_u8(msg, VSR_A_FALLBACK, flow->fallback));
}

static int dump_conn(const struct conn *conn, void *data)
{
	const struct vsr_dump *dump = data;
	void *header = vsr_dump_start(dump, VSR_CMD_CONN_GET);

	return vsr_dump_end(dump, header, header && !put_conn(dump->msg, conn));
}

/* The sockets come first. */
struct place {
	struct vsr_cursor cursor;
	struct rhashtable_iter *transits;
	bool finished;
};

int vsr_conn_dump(struct sk_buff *msg, struct netlink_callback *cb)
{
	struct place *place = (struct place *)cb->ctx;
	struct vsr_net *vn = vsr_dump_net(cb);
	struct vsr_dump dump = { msg, cb, vsr_dump_is_admins(cb) };

	BUILD_BUG_ON(sizeof(*place) > sizeof(cb->ctx));
	if (visit_flows(vn, &place->cursor, dump_conn, &dump))
		return msg->len;
	if (!atomic_read(&vn->gateway->flows.nelems) || vsr_dump_hides_forwarded(&dump))
		return msg->len;
	if (!place->transits) {
		place->transits = kmalloc(sizeof(*place->transits), GFP_KERNEL_ACCOUNT);
		if (!place->transits)
			return -ENOMEM;
		rhashtable_walk_enter(&vn->gateway->flows, place->transits);
	}
	if (!place->finished)
		place->finished = !vsr_transits_resume(place->transits, visit_transit,
						       &(struct visitor){ dump_conn, &dump });
	return msg->len;
}

int vsr_conn_dump_done(struct netlink_callback *cb)
{
	struct place *place = (struct place *)cb->ctx;

	if (place->transits)
		rhashtable_walk_exit(place->transits);
	kfree(place->transits);
	return 0;
}

int vsr_conn_set(struct sk_buff *request, struct genl_info *info)
{
	const struct nlattr *mode = info->attrs[VSR_A_MODE], *unpin = info->attrs[VSR_A_DEFAULTS];
	u64 id = info->attrs[VSR_A_ID] ? nla_get_u64(info->attrs[VSR_A_ID]) : 0;
	struct vsr_net *vn = vsr_request_net(info);
	struct vsr_selector selector;
	int ret = vsr_selector_parse(&selector, info->attrs, info->extack);

	if (ret)
		return ret;
	if (!mode && !unpin)
		return vsr_refuse(info, -EINVAL, "the mode is missing");
	if (unpin && (mode || nla_get_u64(unpin) != BIT_ULL(VSR_A_MODE)))
		return vsr_refuse(info, -EINVAL, "give a mode or its default, and no other");
	if (!id && vsr_selector_is_empty(&selector))
		return vsr_refuse(info, -EINVAL, "give an id, an address or a port");

	mutex_lock(&vn->lock);
	ret = vsr_pin(vn, &selector, id, mode ? nla_get_u8(mode) : VSR_UNPIN);
	mutex_unlock(&vn->lock);
	if (!ret)
		return vsr_refuse(info, -ENOENT, "no connection matches");
	return ret < 0 ? ret : vsr_reply_u32(info, VSR_A_MATCHED, ret);
}

// SPDX-License-Identifier: GPL-2.0
/* Which SYNs may carry the option, and which do. */
#include "hello.h"
#include "state/destinations.h"

bool vsr_may_negotiate(struct vsr_net *vn, const struct vsr_overrides *overrides,
		       const struct vsr_packet *syn)
{
	struct vsr_view view = vsr_view(vn);

	return vsr_view_mode(&view, overrides) != VSR_MODE_OFF &&
	       !syn->opts.incompatible && !syn->len &&
	       syn->header_len + VSR_HELLO_PADDED_LEN <= sizeof(struct tcphdr) + VSR_OPTIONS_MAX;
}

bool vsr_may_answer(struct vsr_net *vn, const struct vsr_tuple *tuple,
		    const struct vsr_overrides *overrides, const struct vsr_packet *syn)
{
	struct vsr_view view = vsr_view(vn);

	return vsr_may_negotiate(vn, overrides, syn) &&
	       (vsr_view_mode(&view, overrides) == VSR_MODE_REQUIRE || !vsr_peer_is_paused(vn, tuple));
}

bool vsr_has_hello(const struct vsr_packet *syn)
{
	return syn->opts.form == VSR_FORM_HELLO && syn->opts.version >= VSR_OPT_VERSION &&
	       !syn->opts.doubled && !syn->opts.incompatible && !syn->len;
}

bool vsr_should_offer(struct vsr_net *vn, const struct vsr_tuple *tuple,
		      const struct vsr_overrides *overrides, bool must_verify,
		      const struct vsr_packet *syn)
{
	if (!(overrides->has_offer ? overrides->offer : vsr_setting(vn, VSR_SETTING_OFFER)) ||
	    !vsr_may_negotiate(vn, overrides, syn))
		return false;
	if (must_verify || !vsr_destination_is_paused(vn, tuple))
		return true;
	vsr_count(vn, VSR_C_OFFERS_SKIPPED);
	return false;
}

bool vsr_offer_persists(struct vsr_net *vn, const struct vsr_tuple *tuple, struct vsr_offer *offer,
			enum vsr_mode mode)
{
	enum vsr_resolve resolve;

	if (offer->refused || offer->withdrawn)
		return false;
	resolve = vsr_destination_silent(vn, tuple, mode == VSR_MODE_REQUIRE);
	offer->may_retry = resolve != VSR_WITHDRAW;
	return resolve == VSR_INSIST;
}

void vsr_offer_learn(struct vsr_net *vn, const struct vsr_tuple *tuple,
		     const struct vsr_offer *offer)
{
	if (offer->answered || !offer->withdrawn)
		vsr_destination_passed(vn, tuple, offer->began, offer->answered);
	else
		vsr_destination_blocked(vn, tuple, offer->began);
}

void vsr_synack_repeated(struct vsr_session *session, const struct vsr_packet *pkt)
{
	/* One that follows the first closely answers a repeated SYN, and shows no loss. */
	if (pkt->seq != session->receiver.isn || pkt->ack != vsr_seq(session->sender.isn, 0) ||
	    (u32)jiffies - session->last_heard < TCP_TIMEOUT_INIT / 2)
		return;
	/* The server has missed our ACK twice. */
	if (session->synack_repeated) {
		session->plain_copy_due = true;
		session->stuck = true;
	}
	session->synack_repeated = true;
}

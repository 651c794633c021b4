// SPDX-License-Identifier: GPL-2.0
/* Which SYNs may carry the option, and which do. */
#include "hello.h"
#include "state/destinations.h"

/* NAT helpers rewrite these payloads, which would fail every proof. */
static bool is_helper_port(u16 port)
{
	switch (port) {
	case 21:	/* FTP */
	case 554:	/* RTSP */
	case 1720:	/* H.323 */
	case 1723:	/* PPTP */
	case 5060:	/* SIP */
	case 6667:	/* IRC */
		return true;
	}
	return false;
}

bool vsr_may_negotiate(struct vsr_net *vn, const struct vsr_overrides *overrides, u16 port,
		       const struct vsr_packet *syn)
{
	struct vsr_view view = vsr_view(vn);

	return vsr_view_mode(&view, overrides) != VSR_MODE_OFF &&
	       (overrides->has_mode || !is_helper_port(port)) &&
	       !syn->opts.incompatible && !syn->len &&
	       syn->header_len + VSR_HELLO_PADDED_LEN <= sizeof(struct tcphdr) + VSR_OPTIONS_MAX;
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
	    !vsr_may_negotiate(vn, overrides, tuple->remote_port, syn))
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
		vsr_destination_passed(vn, tuple, offer->answered);
	else
		vsr_destination_blocked(vn, tuple, offer->began);
}

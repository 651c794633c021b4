// SPDX-License-Identifier: GPL-2.0
/* Which SYNs may carry the option, and which do. */
#include "hello.h"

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

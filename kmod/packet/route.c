// SPDX-License-Identifier: GPL-2.0
/* Finds the hooks that come after ours. */
#include "route.h"

void vsr_route_init(struct vsr_route *route, const struct nf_hook_state *state)
{
	const struct netns_nf *nf = &state->net->nf;
	unsigned int i, count;

	route->state = *state;
	route->hooks = state->pf == NFPROTO_IPV4 ? rcu_dereference(nf->hooks_ipv4[state->hook]) :
						   rcu_dereference(nf->hooks_ipv6[state->hook]);
	count = route->hooks ? route->hooks->num_hook_entries : 0;

	/* If our hook has just been taken out, it stood first on the way out, or else last. */
	route->next = state->hook == NF_INET_LOCAL_OUT ? 0 : count;
	for (i = 0; i < count; i++)
		if (READ_ONCE(route->hooks->hooks[i].priv) == VSR_HOOK_OWNER)
			route->next = i + 1;
	if (route->next == count)
		route->hooks = NULL;
}

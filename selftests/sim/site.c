// SPDX-License-Identifier: GPL-2.0
/* Stands in for the module's tables of reputations and offenders, for the addresses of one site. */
#include <stdlib.h>
#include <string.h>

#include "sim.h"

#define ADDRESSES 256
#define HOSTS_TO_CONVICT_SITE 4

static struct {
	struct vsr_reputation reputation, of_address[ADDRESSES];
	bool known[ADDRESSES], convicted[ADDRESSES];
	u32 convictions;
	s32 surplus;
} site;

static u64 now_us(void)
{
	return sim.now / USEC;
}

static struct vsr_reputation report(struct vsr_audit *audit, enum vsr_audit_event event,
				    bool shared)
{
	u32 address = ((struct peer *)audit)->address;

	sim.result.holes += event == VSR_HOLE_OPENED;
	sim.result.challenges += event == VSR_CHALLENGE_SENT;
	sim.result.stalls += event == VSR_NO_CREDIT;
	if (shared) {
		site.known[address] = true;
		vsr_reputation_update(&site.reputation, event);
		vsr_reputation_update(&site.of_address[address], event);
	}
	return site.of_address[address];
}

static s32 settle(struct vsr_audit *audit, s32 amount)
{
	return vsr_site_add(&site.surplus, amount);
}

static struct vsr_challenges *alloc_challenges(void)
{
	return calloc(1, sizeof(struct vsr_challenges));
}

const struct vsr_audit_env sim_env = { now_us, sim_random, report, settle, alloc_challenges };

void site_start(void)
{
	memset(&site, 0, sizeof(site));
}

void site_convict(const struct peer *peer)
{
	site.convictions += !site.convicted[peer->address];
	site.convicted[peer->address] = true;
}

bool site_is_newly_convicted(struct peer *peer)
{
	if (peer->convictions == site.convictions)
		return false;
	peer->convictions = site.convictions;
	return site.convicted[peer->address] || site.convictions >= HOSTS_TO_CONVICT_SITE;
}

void site_begin_audit(struct peer *peer, const struct vsr_tcp_state *tcp)
{
	free(peer->audit.challenges);
	*peer = (struct peer){ .address = sim_random() % min(sim.is.addresses, ADDRESSES) };
	vsr_audit_init(&peer->audit);
	vsr_audit_set_level(&peer->audit, &sim_env, tcp,
			    sim.audited ? VSR_AUDIT_FULL : VSR_AUDIT_OFF,
			    site.known[peer->address] ? &site.of_address[peer->address] :
							&site.reputation,
			    site_is_newly_convicted(peer));
}

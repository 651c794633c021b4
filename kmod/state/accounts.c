// SPDX-License-Identifier: GPL-2.0
/* The table of standings, by address and by site. */
#include "accounts.h"
#include "neighbourhood.h"

#define CAPACITY 16384
#define LIFETIME (10 * 60 * HZ)

struct account {
	struct vsr_entry entry;
	struct vsr_standing standing;
};

static struct vsr_table table __read_mostly;

int vsr_accounts_init(void)
{
	return vsr_table_init(&table, CAPACITY, sizeof(struct account));
}

void vsr_accounts_exit(void)
{
	vsr_table_destroy(&table);
}

static struct vsr_key key_of(const struct vsr_flow *flow, enum vsr_width width)
{
	return vsr_prefix_key(flow->vn, &flow->tuple.remote, width);
}

struct vsr_standing vsr_account_read(const struct vsr_flow *flow)
{
	struct account *account = vsr_table_find(&table, key_of(flow, VSR_HOST)) ?:
				  vsr_table_find(&table, key_of(flow, VSR_SITE));
	struct vsr_standing standing = {};

	if (account) {
		standing = account->standing;
		vsr_table_put(&table, account);
	}
	return standing;
}

static struct vsr_standing note(struct vsr_key key, enum vsr_finding finding)
{
	struct account *account = vsr_table_get(&table, key);
	struct vsr_standing standing;

	vsr_standing_note(&account->standing, finding);
	standing = account->standing;
	vsr_entry_keep(&account->entry, LIFETIME);
	vsr_table_put(&table, account);
	return standing;
}

void vsr_account_note(struct vsr_flow *flow, enum vsr_finding finding)
{
	struct vsr_standing *own = &flow->audit.standing, host;
	/* A long, clean connection need not keep saying so, under locks that others share. */
	bool news = finding != VSR_ANSWERED || own->suspicion || own->passes || !own->streak;

	vsr_standing_note(own, finding);
	if (!news)
		return;
	host = note(key_of(flow, VSR_HOST), finding);
	note(key_of(flow, VSR_SITE), finding);
	/* Many connections at once would otherwise each stay below suspicion. */
	if (finding == VSR_MISSED_AMID_LOSS)
		own->suspicion = max(own->suspicion, host.suspicion);
}

void vsr_account_close(struct vsr_flow *flow)
{
	struct vsr_audit *audit = &flow->audit;
	const struct vsr_challenge *challenge;

	while (audit->challenges &&
	       (challenge = vsr_challenge_overdue(audit->challenges, audit->last_ack, 0, true)))
		vsr_account_note(flow, challenge->acked ? VSR_MISSED : VSR_ABANDONED);
}

static int forget(void *entry, void *unused)
{
	((struct vsr_entry *)entry)->expires = 0;
	return 0;
}

void vsr_accounts_flush(struct vsr_net *vn)
{
	long cursor = 0;

	vsr_table_walk(&table, vn, &cursor, forget, NULL);
}

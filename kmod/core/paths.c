// SPDX-License-Identifier: GPL-2.0
/* Decides when to offer the option, and remembers the paths that block it. */
#include "paths.h"

#define CAPACITY 4096
/* Keep offering this long to a promising server. A longer silence is not random loss. */
#define KEEP_OFFERING_FOR (8 * HZ)
/* An offer that passed this recently makes the early retry's timer a waste. */
#define JUST_PASSED (HZ / 10)
#define FIRST_PAUSE (5 * 60 * HZ)
#define MAX_DOUBLINGS 4

/* Lifetimes of entries. A full table evicts the short-lived ones first. */
#define KEEP_LOST_BURSTS (10 * 60 * HZ)
#define KEEP_PLAIN (60 * 60 * HZ)
#define KEEP_BLOCKED (4 * KEEP_PLAIN)
#define KEEP_VERIFIED (7UL * 24 * KEEP_PLAIN)

/* Pseudo-ports, for entries about a whole address. */
enum {
	HAS_VERIFIED = U16_MAX + 1,
	BLOCKS_OPTION,
	LOSES_BURSTS,
};

/* One port of a server, or one of the above. */
struct destination {
	struct vsr_entry entry;
	u64 paused_until;
	u32 updated;		/* when an offer last passed, or a pause last began */
	u32 silent_since;	/* if @silent */
	u8 blocked;		/* blocked offers in a row */
	bool passed;
	bool slow;		/* the last handshake took VSR_SYN_RETRY_MS or longer */
	bool silent;		/* no offer has been answered since one timed out */
};

struct vsr_table vsr_destinations __read_mostly = VSR_TABLE(struct destination, CAPACITY);

static struct vsr_key key_of(const struct vsr_net *vn, const struct vsr_tuple *tuple, u32 port)
{
	return vsr_key(vn, &tuple->remote, port);
}

static struct destination *get(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 port,
			       unsigned long lifetime)
{
	struct destination *to = vsr_table_get(&vsr_destinations, key_of(vn, tuple, port));

	to->entry.expires = max(to->entry.expires, get_jiffies_64() + lifetime);
	return to;
}

/* Returns a copy of the entry, which is zero if there is none. */
static struct destination read(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 port)
{
	struct destination *to = vsr_table_find(&vsr_destinations, key_of(vn, tuple, port));
	struct destination copy = {};

	if (to) {
		copy = *to;
		vsr_table_put(&vsr_destinations, to);
	}
	return copy;
}

static void forget(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 port)
{
	struct destination *to = vsr_table_find(&vsr_destinations, key_of(vn, tuple, port));

	if (to) {
		to->entry.expires = 0;
		vsr_table_put(&vsr_destinations, to);
	}
}

static bool is_paused(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 port)
{
	return time_is_after_jiffies64(read(vn, tuple, port).paused_until);
}

bool vsr_destination_is_promising(struct vsr_net *vn, const struct vsr_tuple *tuple, bool required)
{
	struct destination to = read(vn, tuple, tuple->remote_port);

	return !to.blocked &&
	       (required || to.passed || read(vn, tuple, HAS_VERIFIED).entry.expires);
}

bool vsr_destination_needs_retry(struct vsr_net *vn, const struct vsr_tuple *tuple)
{
	struct destination to = read(vn, tuple, tuple->remote_port);

	return !to.passed || to.blocked || (!to.slow && (u32)jiffies - to.updated > JUST_PASSED);
}

/* A SYN with the @offer has timed out. Returns whether its retransmission should offer too. */
static bool keep_offering(struct vsr_net *vn, const struct vsr_tuple *tuple,
			  struct vsr_offer *offer, bool required)
{
	struct destination *to;
	bool in_time;

	offer->may_retry = vsr_destination_is_promising(vn, tuple, required);
	to = get(vn, tuple, tuple->remote_port, KEEP_PLAIN);
	/* Timed across connections, since an application may close each before its plain SYN. */
	if (!to->silent)
		to->silent_since = jiffies;
	to->silent = true;
	in_time = (u32)jiffies - to->silent_since < KEEP_OFFERING_FOR;
	vsr_table_put(&vsr_destinations, to);
	return offer->may_retry && in_time;
}

static void note_passed(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 began,
			bool verified)
{
	struct destination *to = get(vn, tuple, tuple->remote_port, KEEP_PLAIN);

	*to = (struct destination){
		.entry = to->entry,
		.updated = jiffies,
		.passed = true,
		.slow = (u32)jiffies - began >= msecs_to_jiffies(VSR_SYN_RETRY_MS),
	};
	vsr_table_put(&vsr_destinations, to);
	if (verified)
		vsr_table_put(&vsr_destinations, get(vn, tuple, HAS_VERIFIED, KEEP_VERIFIED));
}

static void note_blocked(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 port, u32 began)
{
	struct destination *to = get(vn, tuple, port, KEEP_BLOCKED);

	vsr_count(vn, VSR_C_OFFERS_BLOCKED);
	/* Connections that overlap may all have met one outage. */
	if (!to->blocked || (s32)(began - to->updated) > 0) {
		to->updated = jiffies;
		to->paused_until = get_jiffies_64() + (FIRST_PAUSE << to->blocked);
		to->blocked = min(to->blocked + 1, MAX_DOUBLINGS);
		vsr_count(vn, VSR_C_OFFER_PAUSES);
	}
	vsr_table_put(&vsr_destinations, to);
}

void vsr_peer_blocked(struct vsr_net *vn, const struct vsr_tuple *tuple, u32 began)
{
	note_blocked(vn, tuple, BLOCKS_OPTION, began);
}

void vsr_destination_resume(struct vsr_net *vn, const struct vsr_tuple *tuple)
{
	if (is_paused(vn, tuple, tuple->remote_port))
		forget(vn, tuple, tuple->remote_port);
	forget(vn, tuple, BLOCKS_OPTION);
}

void vsr_peer_lost_bursts(struct vsr_net *vn, const struct vsr_tuple *tuple)
{
	vsr_table_put(&vsr_destinations, get(vn, tuple, LOSES_BURSTS, KEEP_LOST_BURSTS));
}

bool vsr_peer_loses_bursts(struct vsr_net *vn, const struct vsr_tuple *tuple)
{
	return read(vn, tuple, LOSES_BURSTS).entry.expires;
}

static enum vsr_mode mode_of(const struct vsr_net *vn, const struct vsr_overrides *overrides)
{
	struct vsr_view view = vsr_view(vn);

	return vsr_view_mode(&view, overrides);
}

bool vsr_may_negotiate(struct vsr_net *vn, const struct vsr_overrides *overrides,
		       const struct vsr_packet *syn)
{
	return mode_of(vn, overrides) != VSR_MODE_OFF && !syn->opts.incompatible && !syn->len &&
	       syn->header_len + VSR_HELLO_PADDED_LEN <= sizeof(struct tcphdr) + VSR_OPTIONS_MAX;
}

bool vsr_may_answer(struct vsr_net *vn, const struct vsr_tuple *tuple,
		    const struct vsr_overrides *overrides, const struct vsr_packet *syn)
{
	return vsr_may_negotiate(vn, overrides, syn) &&
	       (mode_of(vn, overrides) == VSR_MODE_REQUIRE || !is_paused(vn, tuple, BLOCKS_OPTION));
}

bool vsr_must_verify(struct vsr_net *vn, const struct vsr_overrides *overrides)
{
	return overrides->has_mode && mode_of(vn, overrides) == VSR_MODE_REQUIRE;
}

bool vsr_has_hello(const struct vsr_packet *syn)
{
	/* Some SYN proxies copy the options that they do not know into their SYN-ACK. */
	if (syn->flags & TCPHDR_ACK && syn->opts.version & VSR_OFFER_BIT)
		return false;
	return syn->opts.form == VSR_FORM_HELLO && syn->opts.version >= VSR_OPT_VERSION &&
	       !syn->opts.doubled && !syn->opts.incompatible && !syn->len;
}

bool vsr_should_offer(struct vsr_net *vn, const struct vsr_tuple *tuple,
		      const struct vsr_overrides *overrides, const struct vsr_packet *syn)
{
	if (!(overrides->has_offer ? overrides->offer : vsr_setting(vn, VSR_SETTING_OFFER)) ||
	    !vsr_may_negotiate(vn, overrides, syn))
		return false;
	if (vsr_must_verify(vn, overrides) ||
	    (!is_paused(vn, tuple, tuple->remote_port) && !is_paused(vn, tuple, BLOCKS_OPTION)))
		return true;
	vsr_count(vn, VSR_C_OFFERS_SKIPPED);
	return false;
}

bool vsr_should_offer_again(struct vsr_net *vn, const struct vsr_tuple *tuple,
			    const struct vsr_overrides *overrides, const struct vsr_packet *syn,
			    struct vsr_offer *offer, bool last_syn)
{
	bool required = mode_of(vn, overrides) == VSR_MODE_REQUIRE;
	bool again = vsr_may_negotiate(vn, overrides, syn) &&
		     (offer->due || vsr_must_verify(vn, overrides) ||
		      (!offer->refused && !offer->withdrawn &&
		       keep_offering(vn, tuple, offer, required) && !last_syn));

	offer->withdrawn |= !again;
	offer->due = false;
	return again;
}

void vsr_offer_learn(struct vsr_net *vn, const struct vsr_tuple *tuple,
		     const struct vsr_offer *offer)
{
	if (offer->answered || !offer->withdrawn)
		note_passed(vn, tuple, offer->began, offer->answered);
	else
		note_blocked(vn, tuple, tuple->remote_port, offer->began);
}

void vsr_synack_repeated(struct vsr_session *session, const struct vsr_packet *pkt)
{
	/* A SYN-ACK soon after the first answers a repeated SYN, and is no sign of loss. */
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

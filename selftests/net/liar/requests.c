// SPDX-License-Identifier: GPL-2.0
/* Requests after the first, which cut a download into responses or run beside it. */
#include "liar.h"

#define DEFAULT_REQUEST	100

/* The sender starts with --request in its queue. */
static u64 asked(void)
{
	return res.requests + !!cfg.request_len;
}

static void ask(void)
{
	sender_queue(cfg.request_len ? cfg.request_len : DEFAULT_REQUEST);
	res.requests++;
}

/* The end of what has been asked for. The host would ignore an ACK beyond it. */
u64 requests_limit(void)
{
	return cfg.response ? asked() * cfg.response : NEVER;
}

u64 requests_timer(void)
{
	static u64 next;

	if (res.fin)
		return NEVER;
	while (cfg.response && asked() < res.claimed / cfg.response + cfg.pipeline)
		ask();
	if (!cfg.chatter_ms)
		return NEVER;
	if (conn.now >= next) {
		ask();
		next = conn.now + cfg.chatter_ms * MSEC;
	}
	return next;
}

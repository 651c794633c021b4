/* SPDX-License-Identifier: GPL-2.0 */
/* Work on a socket that a hook cannot do itself. */
#ifndef _VSR_JOBS_H
#define _VSR_JOBS_H

#include <net/sock.h>

#include "state/net.h"

/*
 * Has a worker run @job on a full socket, which it holds but has not locked. By then its
 * owner may have disconnected it, and put it to another use. Returns whether it will run.
 */
bool vsr_socket_defer_for(struct sock *sk, void (*job)(struct sock *sk, u64 data), u64 data,
			  u32 wait_us);

static inline bool vsr_socket_defer(struct sock *sk, void (*job)(struct sock *sk, u64 data),
				    u64 data)
{
	return vsr_socket_defer_for(sk, job, data, 0);
}

/* Sleeps until all jobs have run. The hooks must be gone. */
void vsr_jobs_finish(void);

void vsr_job_repeat_syn(struct sock *sk, u64 unused);
void vsr_job_ack(struct sock *sk, u64 unused);
void vsr_job_reset(struct sock *sk, u64 unused);

#endif

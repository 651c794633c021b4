// SPDX-License-Identifier: GPL-2.0
/* Does in a worker what needs a socket's lock. */
#include <linux/hrtimer.h>
#include <linux/wait_bit.h>

#include "compat.h"
#include "jobs.h"
#include "socket.h"

struct deferred {
	struct work_struct work;
	struct hrtimer timer;	/* a delayed work would round the wait up to whole jiffies */
	struct sock *sk;
	void (*run)(struct sock *sk, u64 data);
	u64 data;
};

static atomic_t running_timers;

/*
 * Leaves it as a peer's RST would, for accept() or for the closed MPTCP socket
 * that it belongs to. tcp_abort() would own its lock.
 */
static void reset_unaccepted(struct sock *sk)
{
	__be16 port = sk->sk_dport;

	sk->sk_prot->disconnect(sk, O_NONBLOCK);
	sk->sk_dport = port;
	WRITE_ONCE(sk->sk_shutdown, SHUTDOWN_MASK);
	sk->sk_state_change(sk);
}

void vsr_job_repeat_syn(struct sock *sk, u64 unused)
{
	bool slow = lock_sock_fast(sk);

	/* TCP offers no other way than its timer. */
	if (sk->sk_state == TCP_SYN_SENT && inet_csk(sk)->icsk_pending == ICSK_TIME_RETRANS)
		inet_csk_reset_xmit_timer(sk, ICSK_TIME_RETRANS, 0, TCP_RTO_MAX);
	unlock_sock_fast(sk, slow);
}

void vsr_job_ack(struct sock *sk, u64 unused)
{
	bool slow = lock_sock_fast(sk);

	if (vsr_socket_is_open(sk))
		vsr_tcp_send_ack(sk);
	unlock_sock_fast(sk, slow);
}

void vsr_job_reset(struct sock *sk, u64 unused)
{
	bool slow = lock_sock_fast(sk);
	bool open = vsr_socket_is_open(sk), accepted = vsr_socket_is_accepted(sk);

	if (open && !accepted)
		reset_unaccepted(sk);
	unlock_sock_fast(sk, slow);
	if (open && accepted)
		tcp_abort(sk, ECONNRESET);
}

static void run_deferred(struct work_struct *work)
{
	struct deferred *deferred = container_of(work, struct deferred, work);
	struct net *net = sock_net(deferred->sk);

	deferred->run(deferred->sk, deferred->data);
	sock_put(deferred->sk);
	put_net(net);
	kfree(deferred);
}

static void run_timed(struct work_struct *work)
{
	/* Its callback may not have returned yet. */
	hrtimer_cancel(&container_of(work, struct deferred, work)->timer);
	run_deferred(work);
	if (atomic_dec_and_test(&running_timers))
		wake_up_var(&running_timers);
}

static enum hrtimer_restart time_is_up(struct hrtimer *timer)
{
	queue_work(vsr_workqueue, &container_of(timer, struct deferred, timer)->work);
	return HRTIMER_NORESTART;
}

bool vsr_socket_defer_for(struct sock *sk, void (*job)(struct sock *sk, u64 data), u64 data,
			  u32 wait_us)
{
	struct deferred *deferred = kmalloc(sizeof(*deferred), GFP_ATOMIC | __GFP_NOWARN);

	/* A kernel socket does not hold its namespace. */
	if (!deferred || !maybe_get_net(sock_net(sk)))
		goto free;
	/* A closed socket can still be sending, on no reference but its packets'. */
	if (!refcount_inc_not_zero(&sk->sk_refcnt))
		goto put;
	INIT_WORK(&deferred->work, wait_us ? run_timed : run_deferred);
	deferred->sk = sk;
	deferred->run = job;
	deferred->data = data;
	if (!wait_us) {
		queue_work(vsr_workqueue, &deferred->work);
		return true;
	}
	atomic_inc(&running_timers);
	hrtimer_setup(&deferred->timer, time_is_up, CLOCK_MONOTONIC, HRTIMER_MODE_REL_SOFT);
	hrtimer_start(&deferred->timer, (u64)wait_us * NSEC_PER_USEC, HRTIMER_MODE_REL_SOFT);
	return true;

put:
	put_net(sock_net(sk));
free:
	kfree(deferred);
	return false;
}

void vsr_jobs_finish(void)
{
	wait_var_event(&running_timers, !atomic_read(&running_timers));
	flush_workqueue(vsr_workqueue);
}

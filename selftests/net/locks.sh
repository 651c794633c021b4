#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: debug
#
# Unrelated connections on two CPUs share none of the module's locks.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"

ROUNDS=10

# Each CPU has its own family and client port. Over veth, a packet stays on its CPU.
take_turns()
{
	local round cpu

	for ((round = 0; round < $1; round++)); do
		for cpu in 0 1; do
			taskset -pc "$cpu" "$BASHPID" > /dev/null
			over $((4 + 2 * cpu))
			transfer --source "$CLIENT" --sport $((40000 + cpu)) --up 100 --down 20K
		done
	done
}

# lock_class NAME ARGUMENT: records the locks that spin_lock_init() was given that argument for.
lock_class()
{
	local fields

	read -ra fields < <(grep -F " $2: " /proc/lock_stat)
	record "$1" "contended=${fields[2]} bounced=${fields[7]} taken=${fields[8]}"
	echo "# $2: taken ${fields[8]}, bounced ${fields[7]}, contended ${fields[2]}"
}

# A bounce is the taking of a lock that another CPU took last. The reaper causes some
# in the tables, as it updates a peer's reputation. The module's only other spinlock is a flow's.
unshared()
{
	setting client "mode=$1" net.ipv4.tcp_max_tw_buckets=0
	setting server net.ipv4.tcp_max_tw_buckets=0
	take_turns 1
	echo 0 > /proc/lock_stat
	take_turns "$ROUNDS"
	lock_class buckets '&buckets[i].lock'
	lock_class tables '&table->locks[set]'
	check "buckets.taken >= 4 * $ROUNDS" 'buckets.bounced == 0' \
		'buckets.contended + tables.contended == 0'
}

need taskset
[[ -e /proc/lock_stat ]] || skip_all "the kernel keeps no lock statistics"
add_case 'verified connections' unshared enforce
add_case 'legacy connections' unshared off
run_cases

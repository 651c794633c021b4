#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: debug
#
# Where allocations fail, a connection is still capped or refused, and counted.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

FAILSLAB=/sys/kernel/debug/failslab

# failslab NAME=VALUE...
failslab()
{
	local pair

	for pair; do
		echo "${pair#*=}" > "$FAILSLAB/${pair%=*}"
	done
}

calm()
{
	failslab probability=0 verbose=0 times=-1 cache-filter=N ignore-gfp-wait=N \
		stacktrace-depth=32 require-start=0 require-end=0xffffffffffffffff
	echo 0 | tee /sys/kernel/slab/vsr_{flow,session,fwd_conn}/failslab > /dev/null
}

# Runs a case, and leaves no fault behind.
faulty()
{
	trap 'calm; network_down' EXIT
	calm
	"$@"
}

# fail_cache flow|session|fwd_conn TIMES
fail_cache()
{
	echo 1 > "/sys/kernel/slab/vsr_$1/failslab"
	failslab cache-filter=Y "times=$2" probability=100
}

# fail_below FUNCTION TIMES: whatever it or its callees allocate.
fail_below()
{
	local start end

	{ read -r start _ && read -r end _; } < <(grep -i ' t ' /proc/kallsyms | sort |
		grep -m1 -A1 -E " $1(\.[a-z]+\.[0-9]+)*(\s|\$)")
	failslab "require-start=0x$start" "require-end=0x$end" "times=$2" probability=100
}

# fail_module PERCENT: whatever is allocated with the module on the stack.
fail_module()
{
	local start size

	read -r start < /sys/module/tcp_vsr/sections/.text
	read -r size < /sys/module/tcp_vsr/coresize
	failslab "require-start=$start" "require-end=$(printf %#x $((start + size)))" \
		"probability=$1"
}

# refused CACHE LIAR_OPTION...
refused()
{
	fail_cache "$1" -1
	liar_run '--down 10K' --time 2000 "${@:2}"
	counters server
	check 'liar.connected == 1' 'liar.received == 0' 'xfer.conns == 0' \
		'server.drop_no_memory > 0' 'server.conns_verified + server.conns_legacy == 0'
}

accepted_later()
{
	fail_cache "$1" 1
	liar_run '--down 10K' --check
	counters server
	check 'liar.received == 10 * 1024' 'xfer.ok == 1' 'server.drop_no_memory == 1' \
		'server.conns_verified == 1' 'server.fallbacks == 0'
}

# The client's SYN is dropped, and TCP repeats it.
connects_later()
{
	fail_cache "$1" 1
	transfer --down 10K
	check_verified
	check 'client.drop_no_memory == 1'
}

# A table that cannot grow takes no more flows than it has buckets.
table_is_full()
{
	setting client mode=off
	fail_below bucket_table_alloc -1
	transfer --conns 100 --parallel 100 --down 1K --outlast --sndbuf 2K --write-size 1K \
		--pacing-rate 2K --timeout 600000 --run "sleep 1; echo 0 > $FAILSLAB/probability"
	counters server
	check 'server.conns_untracked > 0' 'server.drop_no_memory > 0' 'server.conns_legacy == 100'
	[[ $(vsr -n "${NS}server" check) =~ problem\ +untracked ]] || fail "check says nothing of it"
}

reset_is_retried()
{
	fail_below vsr_socket_defer_for 1
	liar_run '--down 1M' --drop-at 20000 --lie conceal
	counters server
	record faults "left=$(< "$FAILSLAB/times")"
	check 'faults.left == 0' 'liar.reset == 1' 'server.resets == 1' \
		'xfer.bytes_acked <= liar.first_lie_at + 1'
}

ledger_cannot_grow()
{
	fail_below vsr_ledger_add -1
	liar_run '--up 100' --scatter 50 --time 120000
	counters server
	check 'liar.status == 0' 'xfer.ok == 1' 'server.ledger_full > 0' 'server.fallbacks == 0'
}

# at_random XFER_OPTION...
at_random()
{
	forward_rules 'meta length > 1000 numgen inc mod 23 == 7 drop'
	fail_module 3
	transfer --timeout 600000 "$@"
	calm
	check_unharmed
	check 'server.fallbacks + client.fallbacks == 0' "server.$COUNTED > 0"
}

verified_at_random()
{
	COUNTED=drop_no_memory at_random --parallel 4 --conns 12 --down 100K --up 100K "$@"
	check 'server.conns_verified > 0'
}

legacy_at_random()
{
	setting client mode=off
	COUNTED=conns_legacy at_random --parallel 2 --down "$AUDITED"
	check 'xfer.max_pacing_rate > 0'
}

# A gateway without memory for a flow forwards plainly, and the next segment tries again.
gateway_at_random()
{
	behind_gateway
	setting client "mode=$1" net.ipv4.tcp_dsack=0
	netem client loss 2%
	fail_cache fwd_conn 1
	transfer --down 20K --timeout 600000
	calm
	fail_module 3
	transfer --parallel 2 --down 300K --up 100K --timeout 600000
	calm
	check_unharmed
	check 'server.gateway_conns >= 3'
}

# Fails each allocation of a new namespace in turn, until none is left to fail.
namespace_is_refused()
{
	local refusals=0 space

	for ((space = 0; space < 100000; space += 64)); do
		fail_module 100
		failslab times=1 "space=$space"
		unshare --net true 2> /dev/null || ((++refusals))
		(($(< "$FAILSLAB/times") == 0)) || break
	done
	failslab space=0
	calm
	check "$refusals > 1"
	transfer --down 10K
	check_verified
}

[[ -d $FAILSLAB ]] || skip_all "needs CONFIG_FAILSLAB and debugfs"
add_case_46 'without a flow, a verified peer is refused' faulty refused flow
add_case 'so is a legacy one' faulty refused flow --no-vsr
add_case 'without a session, a verified peer is refused' faulty refused session
for cache in flow session; do
	add_case "it is accepted once there is a $cache" faulty accepted_later $cache
	add_case "a client without a $cache connects later" faulty connects_later $cache
done
add_case 'what the table cannot hold waits' faulty table_is_full
add_case 'a reset is tried again' faulty reset_is_retried
add_case 'a ledger that cannot grow still proves everything' faulty ledger_cannot_grow
add_case_46 'verified traffic survives random failures' faulty verified_at_random
add_case 'so does sendfile' faulty verified_at_random --sendfile
add_case 'so does legacy traffic' faulty legacy_at_random
add_case "so does a gateway's verified traffic" faulty gateway_at_random enforce
add_case 'and its legacy traffic' faulty gateway_at_random off
add_case 'a namespace is refused cleanly' faulty namespace_is_refused
run_cases

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --smp 2
#
# Packets that reach a hook late, without their socket's lock, or twice. On the debug kernel,
# lockdep checks that lock wherever the module relies on it.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

FIRST=-2147483648

# queue_ahead HOST bursts|segments: of two hooks with the same priority, the later runs first.
queue_ahead()
{
	on "$1" queue "$2"
	firewall "$1" "$(chain filter output $FIRST 'meta l4proto tcp queue')"
}

verified()
{
	queue_ahead server "$1"
	queue_ahead client "$1"
	transfer --down 300K --up 300K --timeout 300000
	check_verified
	check 'server.sent_unlocked > 0' 'client.sent_unlocked > 0' \
		"xfer.snd_mss == (FAMILY == 4 ? 1436 : 1416)"
}

# legacy [XFER_OPTION...]
legacy()
{
	OPTIONS=(--timeout 300000 "$@")
	queue_ahead server bursts
	FAMILIES=(4) passes_audit :
	check 'server.sent_unlocked > 0' 'xfer.max_pacing_rate > 0'
}

# liar_is_reset CAUSE LIAR_OPTION...
liar_is_reset()
{
	queue_ahead server bursts
	demo_path
	liar_run '--down 1G' --time 120000 "${@:2}"
	counters server
	check 'liar.reset == 1' 'server.cheats == 1' "server.$1 == 1" 'server.sent_unlocked > 0'
}

undisturbed()
{
	transfer --down 100K --up 100K
	check_verified
	check 'server.sent_unlocked + client.sent_unlocked == 0'
}

# A queued packet goes on from the same place in the list of hooks. So if two more come before
# ours while it waits behind ours, it meets ours again.
seen_twice()
{
	local more

	setting client "mode=$1"
	on server queue bursts
	firewall server "$(chain filter output 0 'meta l4proto tcp queue')"
	more=$(printf "chain %s { type filter hook output priority $FIRST; }; " a b c)
	transfer --down 400K --outlast --timeout 300000 --at 100K --run "pkill -STOP -x queue; sleep 1
		nsenter --net=/run/netns/${NS}server nft 'table inet more { $more }'
		pkill -CONT -x queue"
	check_unharmed
	check 'server.sent_unlocked > 0' 'server.fallbacks + client.fallbacks == 0'
}

# The socket is closed and freed while its packets wait.
outlives_its_socket()
{
	queue_ahead server bursts
	setting client "mode=$1"
	try_transfer --down 1G --timeout 4000 --at 100K --run 'pkill -STOP -x queue'
	on server ss -Kt > /dev/null
	counters server
	keep server before
	pkill -CONT -x queue
	wait_for queue_is_empty
	check_unharmed
	check 'server.sent_unlocked > before.sent_unlocked'
}

# A chain ahead of the hook makes the IP options read as a TCP header of 60 bytes.
forged_header()
{
	firewall server "$(chain filter output $FIRST "meta length > 600 numgen inc mod 1000 == 2 \
		$HIT ip hdrlength set 5 @nh,256,16 set 0xf010")"
	transfer --ip-options 40 --rounds 5 --up 100 --down 1000
	check_verified
	was_hit server
}

queue_is_empty()
{
	local waiting

	read -r _ _ waiting _ < <(on server cat /proc/net/netfilter/nfnetlink_queue)
	((waiting == 0))
}

queued_on_the_way_in()
{
	on server queue segments
	firewall server "$(chain filter input 0 "meta l4proto tcp $HIT queue")"
	undisturbed
	was_hit server
}

need nft queue pkill
modprobe -a nft_queue nfnetlink_queue
add_case_46 "TCP's own segments come with the lock" undisturbed
add_case_46 'a queue ahead of the hook, verified' verified bursts
quick add_case 'the same if the queue cuts bursts' verified segments
add_case 'a legacy peer is still challenged' legacy
add_case 'or gets holes' legacy --md5 secret
add_case 'a verified liar is still reset' liar_is_reset proofs_bad --drop-at 50000 --lie conceal
add_case 'and so is a legacy one' liar_is_reset audits_failed --no-vsr --lie ahead --rate 20
add_case 'verified segments pass the hook twice' seen_twice enforce
add_case 'legacy segments pass it twice' seen_twice off
quick add_case 'verified segments outlive their connection' outlives_its_socket enforce
add_case 'so do legacy ones' outlives_its_socket off
add_case 'a chain ahead of the hook moves the TCP header' forged_header
add_case 'a queue on the way in' queued_on_the_way_in
run_cases

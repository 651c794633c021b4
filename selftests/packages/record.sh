#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In a guest: make the captures, log lines and metrics that observe.sh reads.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/../net/lib.sh"

capture()
{
	local pid

	nsenter --net="/run/netns/${NS}router" tcpdump -Z root --immediate-mode -U -i to_server \
		-s 200 -w "$SCRATCH/pcap" tcp 2> "$SCRATCH/tcpdump" &
	pid=$!
	wait_for grep -qs listening "$SCRATCH/tcpdump"
	path 10mbit 100
	transfer --down 30K --up 30K
	# A tag and a full proof fit only without timestamps.
	liar_run '--down 30K --up 30K' --upload 30K --no-timestamps --option-first --align 3
	# A SACK block makes a proof short, and this lie has a tag alone.
	liar_run '--down 30K' --drop-every 7
	liar_run '--down 50K' --drop-at 20000 --lie tag-only --time 500
	kill "$pid"
	wait "$pid"
	cp "$SCRATCH/pcap" "$VSR_RESULTS/ipv$FAMILY.pcap"
}

# cheat NAME=VALUE
cheat()
{
	setting server "$1"
	liar_run '--down 100K' --drop-at 20000 --lie conceal --time 500
	counters server
	check 'server.cheats == 1'
	dmesg | grep tcp_vsr: | tail -n 1 >> "$VSR_RESULTS/$2"
	stat -Lc %i /proc/1/ns/net > "$VSR_RESULTS/host.netns"
	vsr -all stats --prometheus > "$VSR_RESULTS/vsr.prom"
}

need tcpdump
add_case_46 'traffic is captured' capture
add_case_46 'a liar is logged and reset' cheat on_cheat=reset punished.log
add_case 'a liar is logged and capped' cheat on_cheat=cap punished.log
add_case 'a liar is only logged' cheat mode=monitor watched.log
run_cases

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The audit catches liars that decline the option, and leaves honest peers be.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"

MIB=$((1024 * 1024))

check_caught()
{
	counters server
	check 'server.audits_failed == 1' 'server.cheats == 1' 'server.resets == 1'
	check_is xfer.error ECONNRESET
}

# The audit alone must do, so there is no cap.
caught()
{
	setting server legacy_window=0
	demo_path
	liar_run '--down 1G' --time 5000 "$@"
	check_caught
	check "xfer.bytes_sent < 3 * $MIB"
}

caught_late()
{
	setting server legacy_window=0
	path 100mbit 1000
	liar_run '--down 1G' --no-vsr --after 3M --lie "$1"
	check_caught
	check 'server.audits_passed > 0' "xfer.bytes_sent < (3 + 16) * $MIB"
}

# Each probe catches it with the odds that it hides a hole.
patient()
{
	liar_run '--down 1G' --no-vsr --lie patient "$@"
	check_caught
}

# The liar gets to the end, having hidden the holes.
unpunished()
{
	setting server "$1"
	liar_run '--down 2M' --no-vsr --lie conceal --drop-at 50000
	counters server
	check 'liar.fin == 1' 'liar.false_claims > 0' 'server.resets == 0' "${@:2}"
}

switched_off_by_rule()
{
	vsr -n "${NS}server" rule add sport "$PORT" audit off
	unpunished legacy_audit=1 'server.audits_failed == 0'
}

# Where the first hole falls, on a path that loses nothing.
unpredictable()
{
	local run places=()

	for run in 1 2 3 4; do
		liar_run '--down 1G' --no-vsr --lie conceal
		check 'liar.first_lie_at >= 256 * 1024'
		places+=("${RESULT[liar.first_lie_at]}")
	done
	record places "count=$(printf '%s\n' "${places[@]}" | sort -u | wc -l) runs=$run"
	check 'places.count > 1'
}

honest()
{
	setting client mode=off "${@:2}"
	path 100mbit 2000
	# shellcheck disable=SC2086
	transfer --down 2M $1
	counters server
	check 'server.audits_passed > 0' 'server.audits_failed == 0' 'server.drops == 0'
}

keeps_slow_start()
{
	local options=(--cc "$1")

	# Two CPUs reorder segments, and a debug kernel's long bursts set off HyStart.
	taskset -pc 0 $BASHPID > /dev/null
	[[ ${VSR_KERNEL-} != debug ]] || options+=(--rcvbuf 32K)
	setting client mode=off
	path 10gbit 10000
	transfer --down 3M "${options[@]}"
	counters server
	check 'server.audits_passed > 0' 'xfer.retransmits > 0' 'xfer.ssthresh == 2 ** 31 - 1'
}

# With nothing behind the hole to report it by, TCP's timers send it.
tiny_window()
{
	setting server legacy_window=0
	liar_run '--down 1600K' --no-vsr --window 500 --check --time 30000
	counters server
	check 'liar.status == 0' 'liar.received == 1600 * 1024' 'server.audits_void > 0' \
		'server.audits_failed == 0'
}

small_responses()
{
	setting client mode=off
	transfer --rounds 12 --up 100 --down 255K
	counters server
	check 'server.conns_legacy == 1' 'server.audits_passed + server.audits_void == 0'
}

outgoing()
{
	setting server mode=off
	transfer --up 2M
	counters client
	check 'client.conns_legacy == 1' 'client.audits_passed + client.audits_void == 0'
}

# The router swallows the report of the hole, and the module goes while it is open.
unloaded_during_probe()
{
	setting client mode=off
	path 100mbit 2000
	on router nft -f - <<-EOF
		table inet probe {
			counter reports {}
			chain forward {
				type filter hook forward priority 0
				tcp option sack exists counter name reports drop
			}
		}
	EOF
	cat > "$SCRATCH/unload" <<-EOF
		nft() { nsenter --net=/run/netns/${NS}router nft "\$@"; }
		for ((i = 0; i < 300; i++)); do
			[[ \$(nft list counter inet probe reports) == *'packets 0 '* ]] || break
			sleep 0.01
		done
		((i < 300)) && rmmod tcp_vsr && nft flush ruleset
	EOF
	transfer --down 3M --at 200K --run "bash $SCRATCH/unload"
	check 'xfer.runs_late == 0' 'xfer.retransmits > 0'
}

need nft
add_case_46 'a liar that conceals is reset within 3 MiB' caught --no-vsr --lie conceal
add_case_46 'so is one that acknowledges ahead' caught --no-vsr --lie ahead
add_case 'so is one that forges SACK blocks' caught --no-vsr --lie forge-sack
add_case 'so is one without SACK' caught --no-vsr --lie conceal --no-sack
add_case 'so is one without timestamps' caught --no-vsr --lie ahead --no-timestamps
add_case 'so is one that drops the option to conceal' caught --lie drop-option --drop-at 50000
add_case 'so is one that drops it to acknowledge ahead' caught --lie drop-option-ahead
add_case 'one that conceals later is reset within 16 MiB' caught_late conceal
add_case 'so is one that acknowledges ahead later' caught_late ahead
add_case 'a liar that hides most holes is reset' patient --hide 90
add_case 'the place of a probe varies' unpredictable
add_case 'legacy_audit=0 lets the liar through' unpunished legacy_audit=0 'server.cheats == 0'
add_case 'so does a rule' switched_off_by_rule
add_case 'monitor mode only counts' unpunished mode=monitor 'server.audits_failed > 0' \
	'server.drops == 0'
add_case 'on_cheat=cap discards the claim' unpunished on_cheat=cap 'server.audits_failed > 0' \
	'server.drop_withheld > 0'
add_case_46 'an honest peer passes' honest ''
add_case 'it passes without SACK' honest '' net.ipv4.tcp_sack=0
add_case 'it passes without timestamps' honest '' net.ipv4.tcp_timestamps=0
add_case 'it passes under BBR' honest '--cc bbr'
add_case 'it passes while it sends too' honest '--up 1M'
add_case 'a probe leaves CUBIC in slow start' keeps_slow_start cubic
add_case 'a probe leaves Reno in slow start' keeps_slow_start reno
add_case 'a hole that cannot be reported is void' tiny_window
add_case 'responses under 256 KiB are never probed' small_responses
add_case 'an outgoing connection is never probed' outgoing
add_case 'a withheld segment goes out after an unload' unloaded_during_probe
run_cases

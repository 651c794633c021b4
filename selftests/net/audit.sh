#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The audit catches liars that decline the option, however they fetch and pose.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/legacy.sh
. "$HERE/lib/legacy.sh"

MIB=$((1024 * 1024))

# caught MIB SHAPE OPTION...: the liar is always caught; in the median of five runs, within MIB.
# The audit tests at random places, so one run proves little. Each bound is above the worst
# run in docs/performance.md. If one run in 100 exceeded it, one median in 100,000 would.
caught()
{
	${CAUGHT_ON-demo_path}
	MEDIAN_BOUND=$(($1 * MIB)) hunt 5 "${@:2}"
	counters server
	echo "# median ${RESULT[hunt.median]} bytes, worst ${RESULT[hunt.worst]}"
	check 'hunt.lied == hunt.runs' 'hunt.caught == hunt.runs' "hunt.median <= $1 * $MIB" \
		'server.audits_failed > 0' 'server.resets == server.cheats'
}

# The audit alone must do, so there is no cap.
caught_uncapped()
{
	setting server legacy_window=0
	caught "$@"
	check "hunt.worst < 8 * $MIB" 'hunt.cheats == hunt.runs'
}

caught_late()
{
	caught 3 stream --lie "$1" --after 3M
	check 'server.challenges_answered > 0'
}

caught_with_huge_segments()
{
	huge_mtu
	if [[ ${GATEWAY-} ]]; then
		# The demo's queue holds over 3 s of these: see "Not covered" in docs/security.md.
		CAUGHT_ON='path 10mbit 4' caught 9 stream --lie ahead --pose huge-mss
	else
		caught 3 stream --lie ahead --pose huge-mss
	fi
}

drops_the_option()
{
	demo_path
	liar_run '--down 1G' --time 20000 "$@"
	counters server
	check 'liar.verified == 1' 'server.fallback_no_option == 1' 'server.audits_failed == 1'
	check_is xfer.error ECONNRESET
}

# The liar hides only some holes, and is caught at the first of the audit's that it hides.
patient()
{
	demo_path
	liar_run '--down 1G' --no-vsr --lie patient --time 120000 "$@"
	counters server
	check 'server.audits_failed == 1'
	check_is xfer.error ECONNRESET
}

# The liar sends a D-SACK for every segment, in the hope of answering a challenge. For a
# challenge that does reach it in time, that D-SACK is a valid answer.
guesses()
{
	caught 1 stream --lie ahead --dsack-all
	check 'liar.dsacks > 0' 'server.challenges_answered < server.challenges_sent'
}

# False SACK blocks convict nobody, since firewalls garble true ones. But the liar gains
# nothing, as each loss that it hides is then retransmitted only after a timeout.
forges_blocks()
{
	demo_path
	gain 1 --no-vsr --lie forge-sack
	check 'liar.false_claims > 0' 'gain.sent <= 1150'
}

# The liar gets to the end, having hidden the holes. It may pass one by chance, so there are several.
unpunished()
{
	setting server "$1"
	liar_run '--down 6M' --no-vsr --pose no-dsack --lie conceal --drop-at 50000 --time 50000
	counters server
	check 'liar.fin == 1' 'liar.false_claims > 0' 'server.resets == 0' "${@:2}"
}

switched_off_by_rule()
{
	vsr -n "$NS$GUARD" rule add sport "$PORT" audit off
	unpunished legacy_audit=1 'server.audits_failed == 0'
}

# Where the first hole falls, on a path that loses nothing.
unpredictable()
{
	local run places=()

	for run in {1..8}; do
		forget_peers
		liar_run '--down 1G' --no-vsr --no-sack --lie conceal
		check 'liar.reset == 1'
		places+=("${RESULT[liar.first_lie_at]}")
	done
	mapfile -t places < <(printf '%s\n' "${places[@]}" | sort -nu)
	record places "count=${#places[@]} median=${places[${#places[@]} / 2]} runs=$run"
	# By chance it may see no gap at a hole, and lie only at the next.
	check 'places.count > 1' 'places.median < 512 * 1024'
}

relapses()
{
	demo_path
	relapse 12 "$@"
	check 'relapse.caught == 1' 'relapse.conns == 12' 'relapse.average <= 64 * 1024'
}

outgoing()
{
	setting server mode=off
	transfer --up 2M
	counters client
	check 'client.conns_legacy == 1' 'client.challenges_sent == 0' \
		'client.audits_passed + client.audits_void == 0'
}

add_case_46 'a liar that conceals is reset' caught_uncapped 3 stream --lie conceal --overload 400
quick add_case_46 'so is one that acknowledges ahead' caught_uncapped 1 stream --lie ahead
add_case 'so is one without timestamps' caught 1 stream --lie ahead --no-timestamps
add_case 'so is one that drops the option to conceal' drops_the_option --lie drop-option \
	--drop-at 50000
add_case 'so is one that drops it to acknowledge ahead' drops_the_option --lie drop-option-ahead
add_case 'so is one that chatters' caught 1 chatter --lie ahead
for size in 5000 30000 250000; do
	add_case "so is one that asks for $size bytes at a time" caught 1 responses:$size --lie ahead
done
add_case 'so is one on short connections' caught 1 short:100000 --lie ahead
add_case 'so is one that conceals on eight at once' caught 3 short:100000:8 --lie conceal
for pose in no-sack mute-sack no-dsack shifted no-queue tiny-window; do
	add_case "so is one that poses as $pose" caught 1 stream --lie ahead --pose $pose
done
add_case 'so is one that poses as huge-mss' caught_with_huge_segments
add_case 'so is one that overloads its path by half' caught 3 stream --lie conceal --overload 150
add_case 'so is one that conceals only later' caught_late conceal
add_case 'so is one that acknowledges ahead only later' caught_late ahead
add_case 'so is one that hides most holes' patient --hide 99
add_case 'forged SACK blocks alone gain nothing' forges_blocks
add_case 'guessing does not save a liar' guesses
add_case 'a convicted liar draws little when it returns' relapses stream --lie ahead
add_case 'nor more from another address of its /64' over 6 relapses stream --lie ahead --hop 64
add_case 'the place of a hole varies' unpredictable
add_case 'legacy_audit=0 lets the liar through' unpunished legacy_audit=0 'server.cheats == 0'
add_case 'so does a rule' switched_off_by_rule
add_case 'monitor mode counts one cheat' unpunished mode=monitor 'server.cheats == 1' \
	'server.drops == 0'
add_case 'on_cheat=cap discards the claim' unpunished on_cheat=cap 'server.cheats == 1' \
	'server.drop_withheld > 0'
quick add_case 'an outgoing connection is never audited' outgoing
run_cases

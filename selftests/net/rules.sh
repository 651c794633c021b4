#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Policy for single connections: rules for new ones, "vsr conn set" for live ones.
# shellcheck disable=SC2119

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/control.sh
. "$HERE/lib/control.sh"

# selects 'SELECTOR' 'NEAR MISS' [OPTION...]
selects()
{
	local options=(--down 1K --source "$CLIENT" "${@:3}")

	setting client mode=off
	ctl -batch - <<< "rule add $2 mode require"
	transfer "${options[@]}" --sport 4000
	ctl -batch - <<< "rule add $1 mode require"
	turned_away "${options[@]}" --sport 4002
}

# The rule is for the mark that the socket has by then.
late_mark()
{
	legacy_path
	ctl rule add mark 7 window 0
	capped --down 100K --late-mark 8
	uncapped --down 100K --late-mark 7
}

mode_off()
{
	wide_path
	ctl rule add dst 10.0.2.0/24 mode off
	transfer --down 10K
	check_verified
	conceals
	check 'liar.verified == 0' 'liar.reset == 0' 'xfer.max_pacing_rate == -1'
	ctl rule del dst 10.0.2.0/24
	conceals
	check 'liar.reset == 1'
}

first_match()
{
	legacy_path
	setting server legacy_window=0
	ctl rule add sport "$PORT" window 8K
	ctl rule add dst "$CLIENT" mode require
	capped
	ctl rule del sport "$PORT"
	turned_away
	ctl rule flush
	uncapped
}

rule_while_off()
{
	wide_path
	setting server mode=off
	ctl rule add sport "$PORT" mode enforce
	conceals
	check 'liar.verified == 1' 'liar.reset == 1'
}

new_connections_only()
{
	legacy_path
	capped --down 100K --at 10K --run "$CTL rule add sport $PORT mode require"
	turned_away
}

save()
{
	local rules='src 10.0.1.0/24 sport 80 dst 203.0.113.7 dport 81 mark 0x10 mode require
dst 2001:db8::/32 window 256K audit off
dst 0.0.0.0/0 mode off
mark 0 mode monitor window 1001 audit on'

	ctl -batch - <<< "rule add ${rules//$'\n'/$'\n'rule add }"
	same "$(ctl rule show)" "$rules"
	matches "$(ctl -j rule)" ',\{"dst":"2001:db8::/32","window":262144,"audit":false\},'
	ctl rule save > "$SCRATCH/rules"
	vsr -n "${NS}client" rule add sport 1 mode off
	vsr -n "${NS}client" -batch "$SCRATCH/rules"
	same "$(vsr -n "${NS}client" rule)" "$rules"
}

most_rules()
{
	printf 'rule add sport %d mode off\n' {1..1024} | ctl -batch -
	refused 2 'too many rules' ctl rule add sport 2000 mode off
	same "$(ctl rule)" "$(printf 'sport %d mode off\n' {1..1024})"
}

# The client ports of the server's sockets that have a pacing ceiling.
ceilings()
{
	local line

	on server ss -HOtni | while read -r line; do
		[[ ! $line =~ :(400[0-9])\ .*pacing_rate\ [^\ /]+/ ]] || echo "${BASH_REMATCH[1]}"
	done
}

is_gone()
{
	! has_connections client "sport = $1"
}

# The bystander differs in all that a filter can name.
switches()
{
	local -A value=([src]=$SERVER [sport]=$PORT [dst]=10.0.3.0/31 [dport]=4000)

	setting client mode=off
	setting server mode=monitor
	ip -n "${NS}server" address add 10.0.1.3/24 dev eth0
	ip -n "${NS}client" address add 10.0.3.3/24 dev eth0
	SERVER=10.0.1.3 CLIENT=10.0.3.3 PORT=5002 hold 4001
	hold 4000
	value+=([id]=$COOKIE [pid]=$HOLDER)

	matches "$(ctl -j conn "$1" "${value[$1]}")" '^\[\{[^{]*"dport":4000,[^{]*$'
	same "$(ctl -j conn set "$1" "${value[$1]}" mode enforce)" '{"matched":1}'
	same "$(ceilings)" 4000
	ctl conn set "$1" "${value[$1]}" mode monitor
	same "$(ceilings)" ''
	ctl conn set "$1" "${value[$1]}" mode require
	wait_for is_gone 4000
	has_connections client 'sport = 4001'
	refused 2 'no connection matches' ctl conn set "$1" "${value[$1]}" mode off
}

# live SYSCTL_MODE speeds_up|slows_down MODE
live()
{
	legacy_path
	setting server legacy_audit=0 "mode=$1"
	"$2" "$CTL conn set id \$XFER_SERVER_COOKIE mode $3"
}

outlasts_the_sysctl()
{
	legacy_path
	capped --down 100K --run "$CTL conn set sport $PORT mode enforce && $CTL set mode off"
}

names_outgoing()
{
	wide_path
	setting server mode=off
	setting client legacy_window=$SMALL_CAP
	capped --up 150K --run "vsr -n ${NS}client conn set dport $PORT mode enforce"
}

# switched_liar SYSCTL_MODE MODE RESETS
switched_liar()
{
	wide_path
	setting server "mode=$1"
	echo "$CTL conn set dst $LIAR mode $2" > "$SCRATCH/change"
	chmod +x "$SCRATCH/change"
	liar_run "--down 100K --run $SCRATCH/change" --drop-at 50000 --lie conceal
	counters server
	check 'server.cheats == 1' "server.resets == $3" "liar.reset == $3"
}

add_case 'a rule selects by sport' selects "sport $PORT" "dport $PORT"
add_case 'a rule selects by dport' selects 'dport 4002' 'sport 4000'
add_case 'a rule selects by src' selects 'src 10.0.1.1' 'src 10.0.3.1'
add_case 'a rule selects by dst, IPv4' selects 'dst 10.0.2.0/23' 'dst 10.0.3.2/31'
add_case 'a rule selects by dst, IPv6' over 6 selects 'dst fd00:2::/31' 'dst 0.0.0.0/0'
add_case 'IPv4 rules reach a dual-stack listener' selects 'dst 10.0.3.1' 'dst ::/0' --bind ::
add_case 'a rule selects by mark' selects 'mark 0x10' 'mark 0x11' --mark 16
add_case 'all of a selector must match' selects "sport $PORT mark 0" "sport $PORT mark 1"
add_case 'a mark may be set after accept' late_mark
add_case 'a rule exempts a network until it is deleted' mode_off
add_case 'the first rule that matches decides' first_match
add_case 'a rule stands while the namespace is off' rule_while_off
add_case 'a rule leaves open connections alone' new_connections_only
add_case 'saved rules come back the same' save
add_case '1024 rules fit, in order' most_rules
for filter in id sport dport src dst pid; do
	add_case "conn set by $filter caps, frees and resets one connection" switches $filter
done
add_case 'conn set slows a transfer at once' live monitor slows_down enforce
add_case 'conn set frees a transfer at once' live enforce speeds_up off
add_case 'conn set reaches a socket that opened while off' live off slows_down enforce
add_case 'conn set outlasts the sysctl' outlasts_the_sysctl
add_case 'conn set caps an outgoing connection' names_outgoing
add_case 'conn set spares a liar' switched_liar enforce monitor 0
add_case 'conn set exposes a liar' switched_liar monitor enforce 1
run_cases

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What scripts, saved files and other programs rely on still works as released.
# A later release may add to any list in released/, but may not change a line.
# With RECORD=DIR, the cases write their fixtures there and compare nothing.
# shellcheck disable=SC2119

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/control.sh
. "$HERE/lib/control.sh"

RELEASED=$HERE/released

# holds FIXTURE: each of its lines is among those in $SCRATCH/now.
holds()
{
	local lost

	if [[ ${RECORD-} ]]; then
		cp "$SCRATCH/now" "$RECORD/$1"
		return
	fi
	[[ -s $RELEASED/$1 && -s $SCRATCH/now ]] || fail "nothing to compare for $1"
	lost=$(grep -vxFf "$SCRATCH/now" "$RELEASED/$1") || (($? == 1))
	[[ ! $lost ]] || fail "lost from released/$1: ${lost//$'\n'/; }"
}

# rules_mean_the_same FIXTURE: compares each key of each rule and gateway prefix, with its place.
rules_mean_the_same()
{
	{ ctl -j rule; ctl -j gateway; } | jq -rs 'add | to_entries[] |
		"\(.key) \(.value | to_entries[] | "\(.key) \(.value | tojson)")"' > "$SCRATCH/now"
	holds "$1.meaning"
	same "$(ctl rule | wc -l)" "$(grep -c '^rule add' "$RELEASED/$1")"
}

# saved_rules FIXTURE
saved_rules()
{
	ctl rule add sport 9 mode off
	ctl -batch "$RELEASED/$1" 2> "$SCRATCH/warnings"
	rules_mean_the_same "$1"
	ctl rule save > "$SCRATCH/saved"
	[[ ! ${RECORD-} ]] || cp "$SCRATCH/saved" "$RECORD/$1"
	ctl rule flush
	ctl gateway flush
	ctl -batch "$SCRATCH/saved" 2> "$SCRATCH/warnings"
	rules_mean_the_same "$1"
}

# restored FIXTURE: as the service loads it. Saving finds every line of it in force.
restored()
{
	ctl rule add sport 9 mode off
	ctl gateway add 203.0.113.1 2> "$SCRATCH/warnings"
	ctl restore "$RELEASED/$1" 2> "$SCRATCH/warnings"
	rules_mean_the_same "$1"
	same "$(ctl rule save)" "$(< "$RELEASED/$1")"
	cp "$RELEASED/$1" "$SCRATCH/saved"
	same "$(ctl save "$SCRATCH/saved" 2>&1)" ''
	cmp "$RELEASED/$1" "$SCRATCH/saved"
}

# With -batch, a file with gateway lines replaces the prefixes, and one without does not.
saved_prefixes()
{
	local prefixes

	ctl gateway add 203.0.113.1 2> "$SCRATCH/warnings"
	ctl -batch "$RELEASED/rules-2" 2> "$SCRATCH/warnings"
	prefixes=$(grep ^gateway "$RELEASED/rules-2")
	same "$(ctl rule save | grep ^gateway)" "$prefixes"
	ctl -batch "$RELEASED/rules" 2> "$SCRATCH/warnings"
	same "$(ctl rule save | grep ^gateway)" "$prefixes"
}

settings()
{
	on server sysctl net.vsr > "$SCRATCH/now"
	holds defaults.conf
	on server sysctl -qp "$RELEASED/changed.conf"
	on server sysctl net.vsr > "$SCRATCH/now"
	holds changed.conf
	record_json status "$(ctl -j status)"
	check_is status.mode monitor
	check_is status.on_cheat cap
	check 'status.legacy_window == 262144' 'status.offer == 0' 'status.legacy_audit == 0' \
		'status.legacy_window_fixed == 1' 'status.legacy_window_max == 8388608' \
		'status.gateway_flows == 1000'
	check_is status.mode_max enforce

	same "$(sysctl -n net.vsr.host_wide)" 1
	unload_module
	insmod "$VSR_MODULE" mode=monitor host_wide=0
	same "$(sysctl -n net.vsr.mode net.vsr.host_wide)" $'monitor\n0'
	unload_module
}

# labelled NAME ARG...: vsr's JSON, after a string that names it.
labelled()
{
	echo "\"$1\""
	ctl -j "${@:2}"
}

# keys_hold FIXTURE: for each key in $SCRATCH/json, the types that it has.
keys_hold()
{
	jq -nr '[inputs as $name | input | ([], paths) as $path | {
			key: ($name + " ." + ($path | map(strings // "[]") | join("."))),
			type: getpath($path) | type
		}] | group_by(.key)[] | "\(.[0].key) \(map(.type) | unique | join(","))"' \
		"$SCRATCH/json" > "$SCRATCH/now"
	holds "$1"
}

# A verified peer lies in mode monitor, for "impact", and in mode enforce, for "peer".
lies_twice()
{
	wide_path
	setting server mode=monitor
	conceals --sport 4001
	ctl set mode default
	conceals --sport 4002
}

# One connection falls back and one does not, so that a key shows each of its types.
json_keys()
{
	$CTL -j monitor > "$SCRATCH/events" 2> /dev/null &
	disown
	wait_for listeners 1
	hold 4000
	PORT=5002 hold 4001
	ctl -batch "$RELEASED/rules" 2> "$SCRATCH/warnings"
	{
		labelled conn-set conn set dport 4001 mode off
		labelled conn conn
		labelled status status
		labelled stats stats
		labelled rule rule
		# A warning, for the sake of its remedy.
		setting server offer=0
		labelled check check || (($? == 2))
		wait_for test -s "$SCRATCH/events"
		echo '"monitor"'
		head -n 1 "$SCRATCH/events"
	} > "$SCRATCH/json"
	keys_hold keys
}

# The router is a gateway, with a forwarded connection and a liar in each of two modes.
gateway_json_keys()
{
	local object

	behind_gateway
	vsr -all -j monitor > "$SCRATCH/events" 2> /dev/null &
	disown
	wait_for listeners 1
	lies_twice
	hold 4000
	{
		labelled gateway gateway
		labelled status status
		labelled conn conn
		labelled impact impact
		labelled peer peer
		for object in status stats conn gateway peer impact; do
			echo "\"all-$object\""
			vsr -all -j $object
		done
		labelled peer-delete peer delete "$LIAR"
		ctl -batch "$RELEASED/rules-2" 2> "$SCRATCH/warnings"
		labelled rule rule
		labelled rule-hits rule hits
		labelled rule-get rule get src 192.0.2.1 sport 80 dst 10.0.3.1 dport 2000
		labelled rule-get rule get dst 10.0.3.1
		echo '"all-monitor"'
		grep -m 1 cheat "$SCRATCH/events"
	} > "$SCRATCH/json"
	keys_hold gateway.keys
}

metrics()
{
	ctl stats --prometheus | grep '^# TYPE' > "$SCRATCH/now"
	holds metrics
	matches "$(vsr -all stats --prometheus)" $'\nvsr_cheats_total\\{netns="[^"]+"\\} 0\n'
}

# spell FIXTURE LETTERS: keeps that many of the letters in each pair of brackets.
spell()
{
	sed -E "s/\[([^]]{0,$2})[^]]*\]/\1/g
		s/@NS@/${NS}server/; s/@ID@/${COOKIE-}/; s/@PID@/${HOLDER-}/" "$RELEASED/$1"
}

# The batch leaves settings behind, which the next run's status would show.
run_words()
{
	printf 'set %s default\n' mode on_cheat offer legacy_{window,window_max,audit} mode_max \
		gateway_flows | ctl -batch -
	ctl -batch -
}

# The namespaces of earlier cases have no names, and may go between two runs.
run_options()
{
	local words

	while read -ra words; do
		vsr "${words[@]}"
	done > "$SCRATCH/printed"
	sed -E 's/\{[^{]*"netns_name":null[^}]*\},?//g' "$SCRATCH/printed"
}

# abbreviations FIXTURE MOST: it does the same at each length as when written in full.
abbreviations()
{
	local letters

	spell "$1" 99 | "run_$1" > "$SCRATCH/full"
	[[ -s $SCRATCH/full ]]
	for ((letters = 0; letters < $2; letters++)); do
		spell "$1" "$letters" | "run_$1" > "$SCRATCH/short"
		cmp -s "$SCRATCH"/{full,short} || fail "released/$1 means something else with" \
			"$letters more letters: $(diff "$SCRATCH"/{full,short} | head -n 4 | xargs)"
	done
}

short_words()
{
	hold 4000
	abbreviations words 12
}

netlink_numbers()
{
	awk -f "$RELEASED/uapi.awk" "$HERE/../../uapi/tcp_vsr.h" > "$SCRATCH/now"
	holds uapi
}

# Values that differ from run to run, or from release to release, keep only their length.
netlink_calls()
{
	lies_twice
	hold 4000
	on server nlscript "$RELEASED/uapi" < "$RELEASED/netlink" > "$SCRATCH/replies"
	awk '$3 ~ /^(VERSION|COUNTERS)$/ { print $1, $2, $3; next }
		$3 ~ /^(GENERATION|ID|INODE|EXPIRES)$/ { gsub(/./, "x", $4) }
		$3 != "PAD"' "$SCRATCH/replies" > "$SCRATCH/now"
	holds netlink.replies
}

cheat_lines()
{
	local mark="vsr selftest $BASHPID." server gateway

	echo "$mark" > /dev/kmsg
	wide_path
	over 4 conceals --sport 4000
	setting server on_cheat=cap
	over 6 conceals --sport 4001
	setting server mode=monitor
	over 4 conceals --sport 4002
	behind_gateway
	over 4 conceals --sport 4003
	server=$(label_of server)
	gateway=$(label_of "$GUARD")
	dmesg -t | sed -n "/$mark/,\$ { s/ netns=$server / netns=INODE /
		s/ netns=$gateway / netns=GATEWAY /; /^tcp_vsr:/p }" > "$SCRATCH/now"
	holds cheats.log
}

need jq nlscript
add_case 'saved rules load whole, and save with the same meaning' saved_rules rules
quick add_case 'so do those with port lists, masks and gateway prefixes' saved_rules rules-2
add_case 'restore loads the first whole' restored rules
add_case 'and the second' restored rules-2
add_case 'only a file with gateway lines changes the prefixes' saved_prefixes
add_case 'the settings keep their names, defaults and values' settings
quick add_case 'no JSON key is lost or changes its type' json_keys
add_case 'nor is one of a gateway, or of all namespaces' gateway_json_keys
add_case 'no metric is lost' metrics
quick add_case 'abbreviated words keep their meaning' short_words
add_case 'abbreviated options keep their meaning' abbreviations options 6
quick add_case 'netlink keeps its numbers and names' netlink_numbers
quick add_case 'netlink requests get the same replies' netlink_calls
add_case 'a cheat is logged in the same words' cheat_lines
run_cases

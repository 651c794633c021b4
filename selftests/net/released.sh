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

# A line for each key of each rule, with the rule's place.
rules_mean_the_same()
{
	ctl -j rule | jq -r 'to_entries[] | "\(.key) \(.value | to_entries[] |
		"\(.key) \(.value | tojson)")"' > "$SCRATCH/now"
	holds rules.meaning
	same "$(ctl rule | wc -l)" "$(grep -c '^rule add' "$RELEASED/rules")"
}

saved_rules()
{
	ctl rule add sport 9 mode off
	ctl -batch "$RELEASED/rules" 2> "$SCRATCH/warnings"
	rules_mean_the_same
	ctl rule save > "$SCRATCH/saved"
	ctl rule flush
	ctl -batch "$SCRATCH/saved" 2> "$SCRATCH/warnings"
	rules_mean_the_same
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
		'status.legacy_window_fixed == 1'

	unload_module
	insmod "$VSR_MODULE" mode=monitor
	same "$(sysctl -n net.vsr.mode)" monitor
	unload_module
}

# labelled NAME ARG...: vsr's JSON, after a string that names it.
labelled()
{
	echo "\"$1\""
	ctl -j "${@:2}"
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
	jq -nr '[inputs as $name | input | ([], paths) as $path | {
			key: ($name + " ." + ($path | map(strings // "[]") | join("."))),
			type: getpath($path) | type
		}] | group_by(.key)[] | "\(.[0].key) \(map(.type) | unique | join(","))"' \
		"$SCRATCH/json" > "$SCRATCH/now"
	holds keys
}

metrics()
{
	ctl stats --prometheus | grep '^# TYPE' > "$SCRATCH/now"
	holds metrics
}

# spell FIXTURE LETTERS: keeps that many of the letters in each pair of brackets.
spell()
{
	sed -E "s/\[([^]]{0,$2})[^]]*\]/\1/g
		s/@NS@/${NS}server/; s/@ID@/${COOKIE-}/; s/@PID@/${HOLDER-}/" "$RELEASED/$1"
}

# The batch leaves a fixed window, which the next run's status would show.
run_words()
{
	ctl set legacy_window auto
	ctl -batch -
}

run_options()
{
	local words

	while read -ra words; do
		vsr "${words[@]}"
	done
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
	abbreviations words 10
}

netlink_numbers()
{
	awk -f "$RELEASED/uapi.awk" "$HERE/../../uapi/tcp_vsr.h" > "$SCRATCH/now"
	holds uapi
}

cheat_lines()
{
	local mark="vsr selftest $BASHPID." netns

	echo "$mark" > /dev/kmsg
	wide_path
	over 4 conceals --sport 4000
	setting server on_cheat=cap
	over 6 conceals --sport 4001
	setting server mode=monitor
	over 4 conceals --sport 4002
	netns=$(stat -c %i "/run/netns/${NS}server")
	dmesg -t | sed -n "/$mark/,\$ { s/ netns=$netns / netns=INODE /; /^tcp_vsr:/p }" \
		> "$SCRATCH/now"
	holds cheats.log
}

need jq
add_case 'saved rules load whole, and save with the same meaning' saved_rules
add_case 'the settings keep their names, defaults and values' settings
add_case 'no JSON key is lost or changes its type' json_keys
add_case 'no metric is lost' metrics
add_case 'abbreviated words keep their meaning' short_words
add_case 'abbreviated options keep their meaning' abbreviations options 6
add_case 'netlink keeps its numbers and names' netlink_numbers
add_case 'a cheat is logged in the same words' cheat_lines
run_cases

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The host governs and watches all network namespaces. The server stands for a container.
# shellcheck disable=SC2119

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/control.sh
. "$HERE/lib/control.sh"

number_of()
{
	stat -c %i "/run/netns/$NS$1"
}

follows_settings()
{
	unload_afterwards
	setting client mode=off
	hold 4000
	vsr set mode monitor legacy_window 64K
	conn_is 4000 enforce 1048576
	vsr set host_wide on
	conn_is 4000 monitor 0
	ip netns add "${NS}new"
	sysctl -qw net.vsr.mode=enforce
	conn_is 4000 enforce 65536
	same "$(sysctls new) / $(sysctls client)" 'enforce reset 65536 1 1 / off reset 65536 1 1'
	matches "$(vsr -n "${NS}client" status)" 'mode +off \(set here\).on_cheat +reset.leg'
	setting client mode=default
	same "$(sysctls client)" 'enforce reset 65536 1 1'
	vsr set host_wide off
	same "$(sysctls)" "$DEFAULTS"
}

only_on_the_host()
{
	refused 2 'only in the initial namespace' ctl set host_wide on
	on server test ! -e /proc/sys/net/vsr/host_wide
	same "$(sysctl -n net.vsr.host_wide)" 0
}

follows_rules()
{
	unload_afterwards
	setting client mode=off
	vsr -batch - <<< $'set mode off host_wide on\nrule add dport 4000-4001 mode enforce window 8K'
	ctl rule add dport 4001 mode monitor
	hold 4000
	PORT=5002 hold 4001
	conn_is 4000 enforce 8192
	conn_is 4001 monitor
	matches "$(ctl rule get dport 4000)" '^rule +1 of the host: .*audit +on +\(host_setting\)'
	matches "$(vsr -j rule hits)" '"hits":1,'
	vsr rule flush
	conn_is 4000 off 0
}

# The one in docs/operating.md, with a container from before the module.
recipe()
{
	unload_afterwards
	unload_module
	insmod "$VSR_MODULE" host_wide=1 mode=monitor
	wide_path
	conceals
	check 'liar.reset == 0'
	matches "$(vsr -all impact)" "netns $(number_of server) \(${NS}server\).[^(]*reset +1"
	vsr set mode enforce
	conceals
	check 'liar.reset == 1'
}

# Hooks go in when the host leaves mode off, also where a namespace is just being made.
made_meanwhile()
{
	local i

	unload_afterwards
	vsr set mode off host_wide on
	for i in {1..6}; do ip netns add "${NS}late$i"; done &
	vsr set mode enforce
	wait
	wide_path
	conceals
	check 'liar.reset == 1'
	# Closed sockets keep the namespaces of earlier cases for a while.
	same "$(vsr -all -j status | jq -c '[length >= 10, (map(.mode) | unique)]')" \
		'[true,["enforce"]]'
}

shows_all()
{
	local server json

	server=$(number_of server)
	wide_path
	conceals
	hold 4000
	json=$(for object in status stats conn peer check; do vsr -all -j $object; done)
	same "$(jq -c --argjson n "$server" 'map(select(.netns == $n) | .connections.verified //
		.cheats // .dport // .prefix // select(.check == "cheats").result)' <<< "$json")" \
		$'[1]\n[1]\n[4000]\n["'"$LIAR"$'"]\n["warning"]'
	matches "$(vsr status -all)" "^netns [0-9]+ \(host\).version.*netns $server \(${NS}server\)"
	vsr -all stats --prometheus > "$SCRATCH/metrics"
	same "$(grep -c '^# TYPE vsr_cheats_total' "$SCRATCH/metrics")" 1
	same "$(grep '^vsr_cheats_total.* [^0]' "$SCRATCH/metrics")" \
		"vsr_cheats_total{netns=\"$server\"} 1"
	matches "$(vsr check)" 'warning +others +([3-9]|[1-9][0-9]) other namespaces do not follow'
	setting server legacy_window=0 legacy_audit=0
	refused 2 '^$' vsr -all check
}

is_listed()
{
	[[ $(vsr -all -j status) == *"\"netns\":$1,"* ]]
}

is_unlisted()
{
	! is_listed "$1"
}

# Only a file descriptor holds it.
without_name_or_process()
{
	local number

	ip netns add "${NS}hidden"
	number=$(number_of hidden)
	exec 7< "/run/netns/${NS}hidden"
	ip netns delete "${NS}hidden"
	vsr -n "$number" set mode monitor
	matches "$(vsr -all -j status)" "\{\"netns\":$number,[^{]*\"mode\":\"monitor\""
	exec 7<&-
	wait_for is_unlisted "$number"
	refused 1 "no network namespace has the name or number $number" vsr -n "$number" status
}

watches_all()
{
	vsr -all -j monitor > "$SCRATCH/json" 2> /dev/null &
	vsr -all monitor > "$SCRATCH/text" 2> /dev/null &
	wait_for listeners 2
	wide_path
	conceals
	unload_module
	wait
	matches "$(head -n 1 "$SCRATCH/json")" "\"event\":\"cheat\",.*\"netns\":$(number_of server)\}"
	matches "$(head -n 1 "$SCRATCH/text")" " cheat .* netns $(number_of server)$"
}

watching_holds_nothing()
{
	local number one status=0

	ip netns add "${NS}brief"
	number=$(number_of brief)
	vsr -all monitor 2> /dev/null &
	vsr -n "$number" monitor 2> "$SCRATCH/error" &
	one=$!
	wait_for listeners 2
	ip netns delete "${NS}brief"
	wait_for is_unlisted "$number"
	wait $one || status=$?
	same "$status $(< "$SCRATCH/error")" '2 vsr: the namespace has gone'
	unload_module
	wait
}

only_for_the_hosts_root()
{
	local host

	host=$(stat -Lc %i /proc/self/ns/net)
	refused 2 'only root in the initial' on server vsr -all status
	refused 2 'only root in the initial' on server vsr -all monitor
	refused 2 'only root in the initial' on server vsr -n "$host" status
	refused 2 'only root in the initial' setpriv --bounding-set -sys_admin vsr -all status
	refused 2 'not permitted' as_nobody unshare --map-root-user --net $VSR -all conn
	refused 1 '-all only shows.*host_wide' vsr -all set mode off
	refused 1 'neither -batch nor -netns' ctl -all status
}

few_rules_for_a_user()
{
	local inside=(as_nobody unshare --map-root-user --net "$VSR" -batch -)

	printf 'rule add sport %d mode off\n' {1..1024} | "${inside[@]}"
	printf 'rule add sport %d mode off\n' {1..1025} |
		refused 2 'at most 1024 rules fit in an unprivileged namespace' "${inside[@]}"
}

need jq setpriv unshare
add_case 'namespaces follow the host in what they have not set' follows_settings
add_case 'only the host has host_wide' only_on_the_host
add_case "a namespace's rules come first, then the host's" follows_rules
add_case 'a container host watches, then enforces' recipe
add_case 'the host turns all namespaces on' made_meanwhile
add_case '-all shows every namespace' shows_all
add_case 'one with no name and no process is reached by its number' without_name_or_process
add_case '-all monitor streams the events of all' watches_all
add_case 'watching keeps no namespace alive' watching_holds_nothing
add_case 'neither a container nor a user reaches other namespaces' only_for_the_hosts_root
add_case "a user's own namespace takes only so many rules" few_rules_for_a_user
run_cases

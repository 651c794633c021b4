#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Changes are whole or not at all, can be tried first, and can be taken back.
# shellcheck disable=SC2119

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/control.sh
. "$HERE/lib/control.sh"

# A thousand rules would leave a gap between the flush and the exemption.
reapplied_under_traffic()
{
	{
		echo 'rule flush'
		printf 'rule add dport %d window 1M\n' {1..1000}
		echo "rule add dst $CLIENT mode off"
		echo 'set mode require'
	} > "$SCRATCH/rules"
	setting client mode=off
	ctl -batch "$SCRATCH/rules" 2> /dev/null
	hold 4000
	PORT=5002 transfer --conns 400 --down 1K --run \
		"(for i in 1 2 3 4; do $CTL -batch $SCRATCH/rules; done 2> /dev/null; echo > $SCRATCH/done) &"
	wait_for test -s "$SCRATCH/done"
	counters server
	check 'server.resets == 0'
	conn_is 4000 off
}

# Step by step, the connection would lose its proofs at the first line.
only_the_result_counts()
{
	hold 4000
	matches "$(ctl -batch - <<< $'set mode off\nstatus\nset mode enforce')" 'mode +off'
	matches "$(ctl -j conn)" '"peer":"verified"'
}

require_with_exemption()
{
	setting client mode=off
	hold 4000
	PORT=5002 hold 4001
	refused 0 'warning: mode require resets every legacy client, SSH among them' \
		ctl -batch - <<< $'set mode require\nrule add dport 4000 mode enforce'
	counters server
	check 'server.resets == 1'
	conn_is 4000 enforce
}

rivals()
{
	local port

	for port in {1..12}; do
		ctl rule add sport "$port" mode off &
	done
	wait
	same "$(ctl rule | wc -l)" 12
}

dry_run()
{
	local batch=$'set mode off\nrule add sport 1 mode off\nstatus\nrule save '$SCRATCH/dry

	same "$(ctl -check -batch - <<< "$batch")$(ctl set mode off -c)" ''
	as_nobody $VSR -c -batch - <<< "$batch"
	refused 2 'stdin:5: a rule with this selector exists' \
		ctl -c -batch - <<< "$batch"$'\nrule add sport 1 window 0'
	same "$(sysctls)$(ctl rule)" "$DEFAULTS"
	[[ ! -e $SCRATCH/dry ]]
	unload_module
	ctl -check -batch - <<< "$batch"
	refused 1 'stdin:1: bad sport' ctl -check -batch - <<< 'rule add sport 0 mode off'
}

# deleted_rule FIRST SECOND: both commands, in that order.
deleted_rule()
{
	setting client mode=off
	ctl rule add sport "$PORT" mode enforce window 8K
	hold 4000
	conn_is 4000 enforce 8192
	ctl -batch - <<< "$1"
	ctl -batch - <<< "$2"
	conn_is 4000 off 0
}

deleting_resets_nobody()
{
	setting client mode=off
	ctl rule add sport "$PORT" mode monitor
	setting server mode=require
	hold 4000
	ctl rule flush
	conn_is 4000 monitor 0
}

kept_rule()
{
	setting client mode=off
	ctl rule add sport "$PORT" window 8K
	hold 4000
	ctl rule insert dport 4000 window 16K
	conn_is 4000 enforce 8192
	ctl rule del sport "$PORT"
	conn_is 4000 enforce 16384
}

unpin()
{
	setting client mode=off
	setting server mode=monitor
	hold 4000
	ctl conn set peer legacy mode enforce
	conn_is 4000 enforce 1048576
	check_is conn.pinned true
	ctl conn set dport 4000 mode default
	conn_is 4000 monitor 0
	check_is conn.pinned false
	setting server mode=enforce
	conn_is 4000 enforce 1048576
}

# mode_max MODE: on the host, against a namespace's own mode, a rule and a pin.
mode_max()
{
	unload_afterwards
	setting client mode=off
	setting server mode=enforce
	ctl rule add dport 4001 mode enforce
	hold 4000
	PORT=5002 hold 4001
	PORT=5003 hold 4002
	ctl conn set dport 4002 mode enforce
	vsr set mode_max "$1"
	same "$(ctl -j conn | grep -o "\"mode\":\"$1\",[^{]*\"cap\":0," | wc -l)" 3
	vsr set mode_max default
	same "$(ctl -j conn | grep -o '"mode":"enforce",[^{]*"cap":1048576,' | wc -l)" 3
}

# Neither connection is verified when require comes back, through no fault of its peer.
off_and_back()
{
	setting server mode=require
	hold 4000
	ctl rule add sport 1 mode enforce
	ctl set mode off
	PORT=5002 hold 4001
	setting server mode=require
	counters server
	check 'server.resets == 0'
	conn_is 4000 require 1048576
	conn_is 4001 require 1048576
}

exempt_after_fallback()
{
	path 10mbit 2000
	setting server mode=require
	transfer --down 600K --at 20K --run "$CTL rule add sport $PORT mode enforce" \
		--at 100K --run "vsr -n ${NS}client set mode off"
	counters server
	check 'server.fallbacks == 1' 'server.resets == 0'
}

milder_rule()
{
	setting client mode=off
	ctl rule add sport "$PORT" window 8K
	hold 4000
	ctl -batch - <<< $'rule flush\nrule add sport '"$PORT mode off"
	conn_is 4000 off 0
}

unpin_in_batch()
{
	setting client mode=off
	hold 4000
	ctl conn set dport 4000 mode monitor
	setting server mode=require
	printf '%s\n' 'set mode enforce' 'conn set dport 4000 mode default' \
		'rule add sport 1 mode off' | ctl -batch -
	conn_is 4000 enforce
	printf '%s\n' 'rule flush' 'conn set dport 4000 mode default' \
		'conn set dport 4000 mode off' 'set mode monitor' | ctl -batch -
	conn_is 4000 off
}

mode_max_spares_liar()
{
	wide_path
	ctl rule add sport "$PORT" mode require
	ctl set mode_max monitor
	conceals
	check 'liar.reset == 0' 'server.cheats == 1'
}

# The hooks are in for the pin alone.
pin_outlasts_mode_max()
{
	setting client mode=off
	setting server mode=off
	hold 4000
	ctl conn set dport 4000 mode enforce
	ctl set mode_max off
	ctl set mode_max default
	PORT=5002 transfer --down 1K
	counters server
	check 'server.conns_legacy == 2'
}

# As udev does it: the rules come a moment after the module.
rules_after_reload()
{
	unload_afterwards
	hold 4000
	PORT=5002 hold 4001
	unload_module
	insmod "$VSR_MODULE" mode=monitor
	ctl rule add dport 4000 mode enforce
	conn_is 4000 enforce 1048576
	check_is conn.audit true
	conn_is 4001 monitor 0
}

save_to_file()
{
	local dir=$SCRATCH/saved

	mkdir "$dir"
	echo old > "$dir/real"
	chmod 640 "$dir/real"
	chown 65534 "$dir/real"
	ln -s real "$dir/link"
	ctl rule add sport 1 mode off
	ctl rule save "$dir/link" 2> /dev/null
	same "$(< "$dir/real")" $'rule flush\nrule add sport 1 mode off'
	same "$(stat -c '%a %u' "$dir/real") $(readlink "$dir/link")" '640 65534 real'
	ctl rule save "$dir/new"
	cmp "$dir"/{real,new}
	refused 1 'not a regular file' ctl rule save "$dir"
	refused 2 'No such file' ctl rule save "$dir/none/rules"
}

failed_save()
{
	local dir=$SCRATCH/full

	mkdir "$dir"
	mount -t tmpfs -o size=4k tmpfs "$dir"
	trap 'umount "$SCRATCH/full"; network_down' EXIT
	echo old > "$dir/rules"
	refused 2 'No space left.*unchanged' ctl rule save "$dir/rules"
	unload_module
	refused 2 'not loaded' ctl rule save "$dir/rules"
	same "$(ls "$dir") $(< "$dir/rules")" 'rules old'
}

add_case 'a file that is applied again resets no exempt client' reapplied_under_traffic
add_case 'only the result of a batch takes effect' only_the_result_counts
add_case 'require warns, and keeps the open sessions that a rule exempts' require_with_exemption
add_case 'rules that are added at once are all kept' rivals
add_case 'a dry run finds errors and changes nothing' dry_run
add_case 'off, then a flush, frees what a rule enforced' deleted_rule 'set mode off' 'rule flush'
add_case 'so does the other order' deleted_rule 'rule flush' 'set mode off'
add_case 'deleting an exemption resets no open connection' deleting_resets_nobody
add_case 'a connection keeps its rule for as long as that exists' kept_rule
add_case 'a milder rule that replaces its own reaches it' milder_rule
add_case 'an exemption saves a connection that falls back later' exempt_after_fallback
add_case 'mode default unpins' unpin
add_case 'in a batch, it unpins to the new settings' unpin_in_batch
add_case 'require resets no connection that mode off has left unverified' off_and_back
add_case 'mode_max monitor takes enforcement back everywhere' mode_max monitor
add_case 'so does mode_max off' mode_max off
add_case 'under mode_max monitor no liar is reset' mode_max_spares_liar
add_case 'a pin comes back when mode_max is lifted' pin_outlasts_mode_max
add_case 'after a reload, open connections get their rules' rules_after_reload
add_case 'rule save replaces a file, and keeps its link, owner and mode' save_to_file
add_case 'a save that fails leaves the file alone' failed_save
run_cases

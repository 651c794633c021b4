#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Mode monitor predicts what enforce then does.
# shellcheck disable=SC2119

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/control.sh
. "$HERE/lib/control.sh"

impact()
{
	local json

	json=$(ctl -j impact)
	record_json impact "${json%%,\"peers\"*}"
	PEERS=${json#*\"peers\":}
}

resets()
{
	wide_path
	setting server mode=monitor
	conceals
	conceals --sport 4001
	setting server on_cheat=cap
	conceals --sport 4002
	impact
	check 'impact.resets == 2' 'impact.held == 0' 'server.resets == 0'
	same "$PEERS" "[{\"dst\":\"$LIAR\",\"resets\":2,\"held\":0,\"held_ms\":0}]}"
	matches "$(ctl impact)" "reset +2.*$LIAR +2 +0 +0.000s"
}

# delay WINDOW SIZE: the forecast is within a third of what the cap then costs.
delay()
{
	legacy_path
	setting server mode=monitor "legacy_window=$1"
	transfer --down "$2"
	keep xfer free
	setting server mode=enforce
	transfer --down "$2"
	impact
	check 'impact.held == 1' '3 * impact.held_ms > 2 * (xfer.elapsed_ms - free.elapsed_ms)' \
		'3 * impact.held_ms < 4 * (xfer.elapsed_ms - free.elapsed_ms)'
	matches "$PEERS" "\"dst\":\"$CLIENT\",\"resets\":0,\"held\":1,"
}

# The flight exceeds the cap, but only to fill a deep queue.
not_really_held()
{
	path 10mbit 1000
	setting client mode=off
	setting server mode=monitor legacy_window=131072
	transfer --down 3M --discard
	check 'xfer.cwnd * 1448 > 131072'
	impact
	check 'impact.held == 0'
}

verified_is_free()
{
	wide_path
	setting server mode=monitor legacy_window=$SMALL_CAP
	uncapped
	impact
	check 'impact.held == 0'
}

add_case_46 'impact counts the resets, and names the peer' resets
add_case 'it predicts the delay of a small cap' delay $SMALL_CAP 200K
add_case 'and of a larger one' delay 131072 4M
add_case 'a cap that would cost no time holds nobody back' not_really_held
add_case 'nor is a verified peer held back' verified_is_free
run_cases

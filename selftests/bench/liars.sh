#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What liars draw with the defaults, on the demo's path unless a row names another.
# Bytes are the server's, with headers, over all of a liar's connections. After ">"
# is what a liar drew that was never caught. "Load" is sent over received.

# shellcheck source=selftests/bench/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/legacy.sh
. "$HERE/lib/legacy.sh"
# shellcheck source=selftests/bench/hunts.sh
. "$(dirname "$0")/hunts.sh"

: "${RUNS:=20}"
# For the rows whose every run is long.
FEW=$(((RUNS + 9) / 10))

# liar_row LABEL SHAPE OPTION...
liar_row()
{
	table_row "$1" caught : "$RUNS" "${@:2}"
}

until_conviction()
{
	local lie pose

	section '%8s %8s %6s %4s %7s' 'MiB until caught' median worst caught lied load
	for lie in conceal ahead; do
		liar_row "$lie, one response" stream --lie $lie
		liar_row "$lie, with chatter" chatter --lie $lie
		liar_row "$lie, responses of 250 KB" responses:250000 --lie $lie
	done
	liar_row 'ahead, responses of 30 KB' responses:30000 --lie ahead
	liar_row 'ahead, responses of 5 KB' responses:5000 --lie ahead
	# One at a time, these would lose nothing to conceal.
	liar_row 'conceal, responses of 5 KB, 64 at once' responses:5000:64 --lie conceal
	liar_row 'conceal, short connections of 400 KB' short:400000 --lie conceal
	liar_row 'ahead, short connections of 100 KB' short:100000 --lie ahead
	for lie in conceal ahead; do
		liar_row "$lie, short connections of 100 KB, 8 at once" short:100000:8 --lie $lie
	done
	for pose in no-sack mute-sack no-dsack shifted no-queue tiny-window deaf; do
		liar_row "ahead, posing as $pose" stream --lie ahead --pose $pose
	done
	table_row 'ahead, posing as huge-mss' caught huge_mtu "$RUNS" stream --lie ahead \
		--pose huge-mss
	liar_row 'conceal, posing as no-queue,no-sack' stream --lie conceal --pose no-queue,no-sack
	liar_row 'ahead, with segments of 8 bytes' stream --lie ahead --mss 48 --gaps 3 --rate 5
	liar_row 'ahead, with inexact sequence numbers' stream --lie ahead --wrap inexact
	liar_row 'conceal, overloading by half' stream --lie conceal --overload 150
	liar_row 'ahead, after 3 MiB honest' stream --lie ahead --after 3M
	table_row 'conceal, after 16 MiB honest; 100 Mbit/s, 100 ms' \
		caught 'clean_path 100 100 100' "$FEW" stream --lie conceal --after 16M --window 16M
}

after_conviction()
{
	section '%9s %6s %9s' 'KiB for each later connection' mean conns convicted
	table_row 'again, ahead' relapses stream --lie ahead
	table_row 'again, conceal' relapses stream --lie conceal
	table_row 'again, ahead, hopping in a /64' over 6 relapses stream --lie ahead --hop 64
	table_row 'again, ahead, hopping in a /48' over 6 relapses stream --lie ahead --hop 48
}

# replay 'FIELD=VALUE...' LIAR_OPTION...: the same strategy, simulated and against this kernel.
replay()
{
	local fields

	read -ra fields <<< "$1"
	record sim "$("$HERE/../../build/sim/sim" run 8 seconds=20 conns=20000 "${fields[@]}")"
	demo_path
	persist 20000 stream "${@:2}"
	cells "$(decimal $((${RESULT[sim.wire]} * 1000 >> 20)))" \
		"$(decimal $((${RESULT[liar.wire]} * 1000 >> 20)))" \
		"${RESULT[sim.conns]}" "${RESULT[liar.conns]}" "$(load sim)" "$(load liar)"
}

# What was sent beyond the first windows, over what was received. No allowance is taken off.
load()
{
	awk -v sent="$((${RESULT[$1.wire]} - ${RESULT[$1.conns]} * FIRST_WINDOW))" \
		-v received="${RESULT[$1.received]}" 'BEGIN { printf "%.2f", sent / received }'
}

replays()
{
	section '%7s %7s %6s %6s %6s %6s' 'In 20 s: MiB, connections and load' \
		sim kernel sim kernel sim kernel
	table_row 'replay: ahead' replay lie=2 --lie ahead
	table_row 'replay: conceal' replay lie=1 --lie conceal
	table_row 'replay: ahead after a hole' replay 'lie=2 cue=1 answers=0' \
		--lie ahead --after-holes 1 --pose deaf
	table_row 'replay: conceal after a hole' replay 'lie=1 cue=1 answers=0' \
		--lie conceal --after-holes 1 --pose deaf
	table_row 'replay: ahead after a hole, answering' replay 'lie=2 cue=1' \
		--lie ahead --after-holes 1
	table_row 'replay: conceal after a hole, 16 at once, hopping' \
		replay 'lie=1 cue=1 parallel=16 addresses=256' \
		--lie conceal --after-holes 1 --parallel 16 --hop 24 --source 10.2.0.1
}

# gains 'SET-UP' KEY COMMAND...: prints gain.KEY under mode=off and with the defaults.
gains()
{
	local stock

	eval "$1"
	setting server mode=off
	"$3" 1 "${@:4}"
	stock=${RESULT[gain.$2]}
	setting server mode=enforce
	"$3" "$FEW" "${@:4}"
	cells "$(decimal "$stock")" "$(decimal "${RESULT[gain.$2]}")" \
		"$(decimal "${RESULT[gain.worst]}")"
}

forgeries()
{
	local lie lossy=('path 100mbit 1000' sent gain '--no-vsr --drop-every 33 --window 256K')

	section '%8s %8s %8s' 'Bytes sent, over those to an honest receiver' off mean worst
	for lie in old-timestamps false-dsack; do
		table_row "undo by $lie" gains demo_path sent gain --no-vsr --lie $lie
		table_row "undo by $lie, round trip inflated" gains demo_path sent gain --no-vsr \
			--lie $lie --inflate 15
		table_row "undo by $lie, 3% loss" gains "${lossy[@]}" --lie $lie
		table_row "undo by $lie, 3% loss, round trip inflated" gains "${lossy[@]}" \
			--lie $lie --inflate 15
	done
	table_row 'duplicate ACKs, 3% loss' gains "${lossy[@]}" --lie dupacks
	table_row 'duplicate ACKs, 3% loss, no SACK' gains "${lossy[@]::3}" \
		"${lossy[3]} --no-sack" --lie dupacks
	table_row 'duplicate ACKs, no SACK' gains 'demo_path; GAIN_MS=3000' sent gain \
		'--no-vsr --no-sack' --lie dupacks
}

marks()
{
	local queue=(marking_path received ecn_gain) FEW=$(((RUNS + 1) / 2))

	section '%8s %8s %8s' 'Goodput, over a stock flow in one marking queue' off mean worst
	table_row 'ECN, echoing marks' gains "${queue[@]}" --no-vsr --ecn
	table_row 'ECN, not offered' gains "${queue[@]}" --no-vsr
	table_row 'ECN, hiding marks, legacy' gains "${queue[@]}" --no-vsr --ecn --lie hide-marks
	table_row 'ECN, hiding marks, verified' gains "${queue[@]}" --ecn --lie hide-marks
}

run_tables until_conviction after_conviction replays forgeries marks

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What honest clients without the option get with the defaults, over mode=off.
# "Worst" compares the slowest run of each mode, and "extra" the bytes on the wire.

# shellcheck source=selftests/bench/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/legacy.sh
. "$HERE/lib/legacy.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"
# shellcheck source=selftests/net/lib/clients.sh
. "$HERE/lib/clients.sh"

MB=1000000

extra()
{
	local ppm=${RESULT[versus.extra_ppm]} sign=+

	((ppm >= 0)) || sign=- ppm=$((-ppm))
	printf '%s%d.%02d%%' $sign $((ppm / 10000)) $((ppm / 100 % 100))
}

# measure 'SET-UP' RUNS HONEST_RUN...
measure()
{
	eval "$1"
	versus "${RUNS:-$2}" "${@:3}"
}

ratios()
{
	measure "$@"
	cells "$(decimal "${RESULT[versus.mean]}")" "$(decimal "${RESULT[versus.$SECOND]}")" \
		"$(extra)" "${RESULT[versus.cheats]}" "${RUNS:-$2}"
}

# ratio_section TITLE FIRST SECOND: the last is "worst", or "tail" for responses.
ratio_section()
{
	SECOND=$3
	section '%7s %7s %8s %6s %4s' "$1" "$2" "${3/tail/95th}" extra cheats runs
}

# clean MBIT RTT_MS MEGABYTES RUNS
clean()
{
	local queue cc

	for queue in shallow:25 deep:200; do
		for cc in cubic bbr; do
			table_row "clean, $1 Mbit/s, $2 ms, ${queue%:*} queue, $cc, $3 MB" \
				ratios "clean_path $1 $2 ${queue#*:}" "$4" download $(($3 * MB)) --cc $cc
		done
	done
}

clean_paths()
{
	ratio_section 'Goodput; queues of 1/4 and 2 times the path' mean worst
	clean 10 2 2 2
	clean 10 100 3 2
	clean 100 2 8 2
	clean 100 40 12 3
	clean 1000 2 16 6
	clean 1000 100 50 1
}

short_responses()
{
	local size kind STOCK_RUNS=1

	ratio_section 'Speed of responses; 100 Mbit/s, 40 ms' median tail
	for size in 5:100 30:60 250:20 2000:8; do
		for kind in new kept; do
			table_row "responses of ${size%:*} KB, $kind connections" \
				ratios 'clean_path 100 40 200' 1 \
				responses $kind $((${size%:*} * 1000)) "${size#*:}"
		done
	done
}

short_transfers()
{
	local size STOCK_RUNS=1

	ratio_section 'Goodput of short transfers; 1 Gbit/s, 100 ms' mean worst
	for size in '300 KB:300' '2 MB:2000' '8 MB:8000'; do
		table_row "short transfer, ${size%:*}" \
			ratios 'clean_path 1000 100 200' 3 download $((${size#*:} * 1000))
	done
}

disorder()
{
	ratio_section 'Goodput with no loss, but disorder' mean worst
	table_row 'late packets, 1 in 500 by 60 ms, 8 MB' ratios late_path 8 download $((8 * MB))
	table_row 'jitter of 10 ms, 4 MB' ratios jitter_path 48 download $((4 * MB))
	table_row 'a response after a delay spike, no timestamps' ratios spike_path 3 after_spike
}

# poor LABEL 'SET-UP' HONEST_RUN...: the size is added to the run's words.
poor()
{
	local path="clean_path 100 40 500; $2" STOCK_RUNS=1

	table_row "$1, 5 MB" ratios "$path" 3 "${@:3}" $((5 * MB))
	table_row "$1, 20 MB" ratios "$path" 1 "${@:3}" $((20 * MB))
}

poor_receivers()
{
	ratio_section 'Goodput of poor receivers; 100 Mbit/s, 40 ms' mean worst
	poor 'no SACK' 'setting client net.ipv4.tcp_sack=0' download
	poor 'SACK offered but never sent' sackless_path download
	poor 'SACK but no D-SACK' 'setting client net.ipv4.tcp_dsack=0' download
	poor 'blocks not renumbered' : posed shifted
	poor 'no reassembly queue' : posed no-queue
	poor 'no reassembly queue and no SACK' : posed no-queue,no-sack
	poor 'a window of three segments' : posed tiny-window
	poor 'an MSS of 64 KiB' huge_mtu posed huge-mss
	# pasta drops data of its own accord, and chance decides how many timeouts that takes.
	table_row 'nginx behind pasta, 20 MB' ratios "pasta_path $((20 * MB))" 8 through_pasta
	table_row 'behind a convicted address, 5 MB' \
		ratios 'clean_path 100 40 200; netem liar delay 20ms rate 10mbit limit 67' 3 \
		behind_convict $((5 * MB))
}

awkward_clients()
{
	local no_dsack='setting client net.ipv4.tcp_dsack=0' STOCK_RUNS=1
	local cookies='setting server net.ipv4.tcp_syncookies=2'

	ratio_section 'Goodput of awkward clients and paths' mean worst
	table_row 'ECN behind an L4S link, legacy, 1 MB' ratios l4s_path 5 download $MB
	table_row 'ECN behind an L4S link, verified, 1 MB' ratios l4s_path 5 verified_download $MB
	table_row 'ECN on a path that drops CE, 2 MB' ratios ce_dropping_path 3 download $((2 * MB))
	table_row 'no D-SACK, 1 Gbit/s, 80 ms, 20 MB' \
		ratios "clean_path 1000 80 200; $no_dsack" 2 download $((20 * MB))
	# With a cookie the server has not timed the handshake.
	table_row 'no D-SACK, 1 Gbit/s, 2 ms, SYN cookies, 30 MB' \
		ratios "clean_path 1000 2 10000; $no_dsack; $cookies" 2 download $((30 * MB))
	table_row 'no D-SACK, 100 segments behind a gap, 15 MB' \
		ratios "short_queue_path; $no_dsack" 2 download $((15 * MB))
	table_row 'thinned ACKs, 1 Gbit/s, 80 ms, 20 MB' \
		ratios thinning_path 2 download $((20 * MB))
	table_row 'a receive window of 256K, 100 Mbit/s, 40 ms, 10 MB' \
		ratios 'clean_path 100 40 200; small_window' 2 download $((10 * MB))
	table_row 'beside a liar that keeps coming back, 5 MB' \
		ratios 'clean_path 100 40 200; netem liar delay 20ms rate 10mbit limit 67' 3 \
		beside_liar $((5 * MB))
}

# As ratios, and also how many of the client's undos the server took for forged.
stack_ratios()
{
	measure "$@"
	cells "$(decimal "${RESULT[versus.mean]}")" "$(decimal "${RESULT[versus.worst]}")" \
		"$(extra)" "${RESULT[versus.cheats]}" "${RESULT[server.undos_forged]}" "${RUNS:-$2}"
}

# stack NAME MBIT RTT_MS MEGABYTES RUNS
stack()
{
	table_row "$1, $2 Mbit/s, $3 ms, $4 MB" \
		stack_ratios "clean_path $2 $3 200" "$5" "through_${1,,}" $(($4 * MB))
}

other_stacks()
{
	local STOCK_RUNS=1

	section '%7s %7s %8s %6s %6s %4s' 'Goodput of other TCP stacks' \
		mean worst extra cheats forged runs
	# gVisor is slow to emulate, so its rows are short.
	stack gVisor 100 40 4 1
	stack gVisor 1000 80 12 1
	stack lwIP 100 40 5 2
	stack lwIP 1000 80 5 2
}

delays()
{
	measure "$@"
	cells "$(decimal "${RESULT[versus.off_us]}")" "$(decimal "${RESULT[versus.on_us]}")" \
		"$(extra)" "${RESULT[versus.cheats]}" "${RUNS:-$2}"
}

thin_streams()
{
	local STOCK_RUNS=1

	section '%7s %7s %8s %6s %4s' 'Worst delay of a message in ms; 20 ms one way' \
		off default extra cheats runs
	table_row 'thin stream, 1 KB every 500 ms' delays 'clean_path 100 40 200' 2 thin_stream 2000
	table_row 'thin stream, no SACK' \
		delays 'clean_path 100 40 200; setting client net.ipv4.tcp_sack=0' 2 thin_stream 2000
}

run_tables clean_paths short_responses short_transfers disorder poor_receivers awkward_clients \
	other_stacks thin_streams

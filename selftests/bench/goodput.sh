#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What verified peers lose, and the data for the plot, over netem with a 40 ms round trip.

# shellcheck source=selftests/bench/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/legacy.sh
. "$HERE/lib/legacy.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

# measure KIND OPTION...: records KIND.kbit, over one or more connections in a row.
measure()
{
	use "$1"
	transfer --discard --timeout 600000 "${@:2}"
	record "$1" "kbit=${RESULT[xfer.goodput_kbit]}"
	[[ $1 != verified ]] || check_no_fallback
}

# compare DESCRIPTION KIND TARGET OPTION...
compare()
{
	measure stock "${@:4}"
	measure "$2" "${@:4}"
	ratio "$1, $2 over stock" "$2.kbit" stock.kbit "$3"
}

bench_demo()
{
	demo_path
	compare '10 Mbit/s' verified '>= 0.95' --down 8M
}

bench_loss()
{
	impair delay 20ms rate 10mbit limit 67 loss 1%
	compare '1% loss both ways' verified '>= 0.9' --down 32M
	compare '1% loss both ways, two-way traffic' verified '' --down 12M --up 12M
}

# Each early segment makes half a window look lost, until TCP has learnt to wait.
bench_reordering()
{
	local kind

	netem server delay 20ms
	tc -n "${NS}router" -batch - <<-EOF
		qdisc add dev to_client root handle 1: netem delay 20ms reorder 100% gap 200
		qdisc add dev to_client parent 1: tbf rate 20mbit burst 3000 latency 40ms
	EOF
	measure stock --down 16M --conns 2
	for kind in verified legacy; do
		measure $kind --down 16M --conns 2
		ratio "every 200th segment 20 ms early, $kind over stock" $kind.kbit stock.kbit '>= 0.95'
	done
}

# Samples what the server has put on the wire, every 50 ms, as SERIES MS BYTES.
sample()
{
	local start=${EPOCHREALTIME/./} first='' bytes nap

	exec {nap}<> <(:)
	while ((${EPOCHREALTIME/./} - start < 3000000)); do
		while read -r device _ _ _ _ _ _ _ _ bytes _; do
			[[ $device != eth0: ]] || break
		done < "/proc/$2/net/dev"
		echo "$1 $(((${EPOCHREALTIME/./} - start) / 1000)) $((bytes - ${first:=$bytes}))"
		read -rt 0.05 -u "$nap" || :
	done
}

# The data for the README's plot: a receiver that acknowledges ahead after 256 KiB.
bench_plot()
{
	local series holder options

	demo_path
	nsenter --net="/run/netns/${NS}server" sleep 600 &
	holder=$!
	disown $holder
	for series in stock legacy verified; do
		use $series
		forget_peers
		options=(--time 3000 --after 256K --lie ahead)
		[[ $series == verified ]] || options+=(--no-vsr)
		sample $series $holder &
		liar_run '--down 1G' "${options[@]}"
		wait $!
	done > "${VSR_RESULTS:-.}/rate.dat"
}

run_benchmarks "$@"

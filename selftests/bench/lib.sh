# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the benchmarks in a guest share. Each is a list of functions named
# bench_*, which its arguments choose from, or of table rows, which CASES does.
# See docs/performance.md.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../net/lib.sh"

# use stock|legacy|verified|off
use()
{
	if [[ $1 == stock ]]; then
		unload_module
		return
	fi
	load_module
	setting server "mode=$([[ $1 == off ]] && echo off || echo enforce)"
	setting client "mode=$([[ $1 == verified ]] && echo enforce || echo off)"
}

check_no_fallback()
{
	counters server
	check 'server.proofs_ok > 0' 'server.fallbacks == 0'
}

# ratio DESCRIPTION NUMERATOR DENOMINATOR ['<= TARGET' | '>= TARGET']
ratio()
{
	local numerator denominator

	expand "$2"
	numerator=$((EXPANDED))
	expand "$3"
	denominator=$((EXPANDED))
	awk -v what="$1" -v a="$numerator" -v b="$denominator" -v target="${4-}" 'BEGIN {
		split(target, t, " ")
		met = t[1] == "<=" ? a / b <= t[2] : a / b >= t[2]
		printf "%-62s %6.3f  %-8s %-6s (%s / %s)\n", what, a / b, target,
		       target == "" ? "" : met ? "met" : "MISSED", a, b
	}'
}

# decimal THOUSANDTHS
decimal()
{
	printf '%d.%03d' $(($1 / 1000)) $(($1 % 1000))
}

# section FORMAT TITLE...: begins a table, which is printed only if it has a row.
section()
{
	FORMAT="%-56s $1\n" TITLES=("${@:2}")
}

# cells VALUE...: prints the row that is being measured.
cells()
{
	# shellcheck disable=SC2059
	printf "$FORMAT" "$LABEL" "$@"
}

# table_row LABEL COMMAND...: runs it in a network of its own, if CASES matches LABEL.
# A row that fails gives its reason, and the rest go on.
table_row()
{
	local LABEL=$1 status

	[[ $LABEL =~ ${CASES-.} ]] || return 0
	if ((${#TITLES[@]})); then
		echo
		LABEL=${TITLES[0]} cells "${TITLES[@]:1}"
		TITLES=()
	fi
	run_case "$(printf '%q ' "${@:2}")" > "$SCRATCH/row"
	status=$?
	if ((status)); then
		printf '%-56s FAILED %s\n' "$LABEL" "$(head -n 1 "$SCRATCH/row")"
		FAILED=1
	else
		cat "$SCRATCH/row"
	fi
}

# run_tables FUNCTION...: each is a list of sections and rows.
run_tables()
{
	local table FAILED=0

	if [[ ! ${RUNS:-1} =~ ^[1-9][0-9]*$ ]]; then
		echo "RUNS must be a positive number" >&2
		return 2
	fi
	modprobe -a tun veth sch_netem tcp_bbr
	SCRATCH=$(mktemp -d)
	for table; do
		"$table"
	done
	rm -r "$SCRATCH"
	return $FAILED
}

run_benchmarks()
{
	local name status=0

	(($#)) || mapfile -t < <(sed -n 's/^bench_\(.*\)()$/\1/p' "$0")
	modprobe -a tun veth sch_netem
	SCRATCH=$(mktemp -d)
	for name in "$@" ${MAPFILE+"${MAPFILE[@]}"}; do
		run_case "bench_$name"
		((status |= $?))
	done
	rm -r "$SCRATCH"
	return $status
}

# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the benchmarks in a guest share. Each is a list of functions named
# bench_*; its arguments choose some of them. See docs/performance.md.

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

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: long
# prepare: scripts/upstream-tests
#
# Whatever passes of the kernel's own TCP tests without the module, passes with it.
# They come from one release, so on another kernel a few may fail anyway.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"

: "${UPSTREAM:=$HERE/../../build/upstream/net}"

# attempt NAME COMMAND...: a PID namespace confines the tests that kill by name.
attempt()
{
	local status=0

	# Some stable releases call this file's helpers from scripts that do not read it.
	[[ ! -e $UPSTREAM/net_helper.sh ]] || local -x BASH_ENV=$UPSTREAM/net_helper.sh
	(cd "$UPSTREAM/${DIR-}" && PATH=$PWD:$PATH on server unshare --pid --fork --mount-proc \
		"${@:2}") &> "$SCRATCH/$1" || status=$?
	record "$1" "status=$status"
	passed_names < "$SCRATCH/$1" > "$SCRATCH/$1.passed"
	record "$1" "passed=$(wc -l < "$SCRATCH/$1.passed")"
}

# Prints the name of each case that passed, without what differs between two runs: its number,
# its duration and TAP's comment. Names that repeat stay repeated, so comm counts them.
passed_names()
{
	sed -nE '/SKIP/d; /^ok |\[ OK \]/ {
		s/^ok [0-9]+ (- )?//; s/^[0-9]+ +//; s/ *\(duration +[0-9]+ ?ms\)//
		s/ *\[ OK \].*//; s/ +# .*//; p
	}' | sort
}

upstream()
{
	local lost

	unload_module
	attempt stock "$@"
	load_module
	attempt loaded "$@"
	echo "# exit ${RESULT[stock.status]} and ${RESULT[stock.passed]} cases without the" \
		"module; exit ${RESULT[loaded.status]} and ${RESULT[loaded.passed]} with it"
	grep -E '^not ok |FAIL' "$SCRATCH/loaded" | grep -vxFf "$SCRATCH/stock" | sed 's/^/# /' || :
	lost=$(comm -23 "$SCRATCH"/{stock,loaded}.passed)
	[[ ! $lost ]] || fail "passed only without the module: ${lost//$'\n'/; }"
	check 'stock.status == 0 || stock.passed > 0' 'loaded.status == 0 || stock.status != 0'
}

multipath()
{
	DIR=mptcp upstream "$@"
}

[[ -d $UPSTREAM ]] || skip_all "run scripts/upstream-tests first"
for program in bind_timewait reuseaddr_conflict reuseport_addr_any reuseport_dualstack tcp_inq \
	reuseaddr_ports_exhausted.sh tcp_fastopen_backup_key.sh; do
	add_case $program upstream ./$program
done
for family in 4 6; do
	# The module reassembles IPv6 fragments of every protocol.
	add_case "ip_defrag -$family" upstream ./ip_defrag -$family
	add_case "fcnal-test.sh ipv${family}_tcp" upstream ./fcnal-test.sh -t ipv${family}_tcp
done
add_case 'mptcp_connect.sh, with plain TCP too' \
	multipath ./mptcp_connect.sh -t -t -4 -d 10 -l 0.5% -r 0 -e tso -f 65536
run_cases

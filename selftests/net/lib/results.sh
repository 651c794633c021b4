# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What a case has measured, by names such as xfer.received or server.proofs_ok.

declare -A RESULT=()

# record PREFIX 'KEY=VALUE ...'
record()
{
	local pair

	for pair in $2; do
		RESULT[$1.${pair%%=*}]=${pair#*=}
	done
}

# keep FROM TO: copies all results FROM.* to TO.*, to compare two runs.
keep()
{
	local name

	for name in "${!RESULT[@]}"; do
		[[ $name != "$1".* ]] || RESULT[$2.${name#*.}]=${RESULT[$name]}
	done
}

fail()
{
	local name known=

	echo "# $*"
	for name in "${!RESULT[@]}"; do
		[[ ${RESULT[$name]} =~ ^(0|none)$ ]] || known+="$name=${RESULT[$name]}"$'\n'
	done
	[[ ! $known ]] || sort <<< "$known" | xargs -n 6 echo '#  '
	exit 1
}

# Sets EXPANDED to an expression with values in place of names.
expand()
{
	EXPANDED=$1
	while [[ $EXPANDED =~ [a-z][a-z0-9_]*\.[a-z0-9_]+ ]]; do
		local name=${BASH_REMATCH[0]}

		[[ ${RESULT[$name]-} =~ ^-?[0-9]+$ ]] || fail "$name is not a measured number"
		EXPANDED=${EXPANDED/"$name"/${RESULT[$name]}}
	done
}

# check 'server.proofs_ok > 0'...: each is an arithmetic expression.
check()
{
	local condition

	for condition; do
		expand "$condition"
		((EXPANDED)) || fail "expected $condition, but found $EXPANDED"
	done
}

# check_is NAME WORD
check_is()
{
	[[ ${RESULT[$1]-} == "$2" ]] || fail "expected $1 to be $2, but found ${RESULT[$1]-nothing}"
}

# counters server|client|router...: records `vsr stats` under each name; the server's are its guard's.
counters()
{
	local host json

	for host; do
		json=$(vsr -n "$NS${host/#server/$GUARD}" -j stats)
		json=${json//[\{\}\" ]/}
		json=${json//:/=}
		record "$host" "${json//,/ }"
	done
}

# wait_for COMMAND...: polls for at most 10 seconds.
wait_for()
{
	local tries

	for ((tries = 0; tries < 200; tries++)); do
		! "$@" || return 0
		sleep 0.05
	done
	fail "gave up waiting for: $*"
}

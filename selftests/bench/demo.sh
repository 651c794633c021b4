#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The guest's side of "make demo". It fails if a row is not what it says.

# shellcheck source=selftests/bench/lib.sh
. "$(dirname "$0")/lib.sh"

SIZE=$((6 * 1000 * 1000))
SLICE=250000

row()
{
	printf '%-28s %-8s %9s %9s  %s\n' "$@"
}

megabytes()
{
	printf '%d.%02d MB' $(($1 / 1000000)) $(($1 / 10000 % 100))
}

sent_so_far()
{
	on server cat /proc/net/dev | awk '/eth0/ { print $10 }'
}

# honest RECEIVER KIND
honest()
{
	local before speed verdict

	use "$2"
	before=$(sent_so_far)
	speed=$(on client curl -fsS -o "$SCRATCH/copy" -w '%{speed_download}' "http://$SERVER/file")
	[[ $(sha256sum < "$SCRATCH/copy") == "$(sha256sum < "$SCRATCH/file")" ]] ||
		fail "the checksum differs"
	counters server
	check "server.conns_$2 == 1" 'server.fallbacks + server.resets == 0'
	verdict="legacy, ${RESULT[server.challenges_answered]} challenges answered"
	[[ $2 == legacy ]] || verdict="verified, ${RESULT[server.proofs_ok]} proofs"
	row "$1" tcp_vsr "$(megabytes $(($(sent_so_far) - before)))" "$(megabytes "$SIZE")" \
		"$verdict; checksum matches; $((speed / 125000)).$((speed / 12500 % 10)) Mbit/s"
}

# lying RECEIVER KIND LIAR_OPTION...
lying()
{
	local before sent server=${SERVED_BY-tcp_vsr} verdict

	use "$2"
	before=$(sent_so_far)
	record liar "$(on router liar --tun to_liar --source "$LIAR" --lie ahead \
		--request 'GET /file HTTP/1.0\r\n\r\n' "${@:3}" "$SERVER" 80)"
	sent=$(($(sent_so_far) - before))
	if [[ $2 == stock ]]; then
		check 'liar.false_claims > 0' "$sent > 2 * liar.received"
		expand "$sent / liar.received"
		server=stock verdict="believed: sent $((EXPANDED)) times what arrived"
	else
		counters server
		check 'server.resets == 1'
		verdict="reset after $sent bytes: failed an audit"
		[[ ${RESULT[server.audits_failed]} != 0 ]] || verdict="${verdict%:*}: bad proof"
	fi
	row "$1" "$server" "$(megabytes "$sent")" "$(megabytes "${RESULT[liar.received]}")" "$verdict"
}

# It asks for one small file again and again, as soon as it has claimed the last.
sliced()
{
	local headers

	head -c "$SLICE" "$SCRATCH/file" > "$SCRATCH/slice"
	headers=$(on client curl -fsSI -o /dev/null -w '%{size_header}' "http://$SERVER/slice")
	unload_module
	lying 'that liar, 250 KB at a time' legacy --no-vsr --response $((headers + SLICE)) \
		--request 'GET /slice HTTP/1.1\r\nHost: demo\r\n\r\n' --bytes 16M
}

# The router runs the module, and the server does not.
through_gateway()
{
	unload_module
	load_module
	behind_gateway
	SERVED_BY=gateway lying 'the first liar, via a router' verified
}

bench_demo()
{
	head -c "$SIZE" /dev/urandom > "$SCRATCH/file"
	nginx_start "$SCRATCH"
	demo_path
	echo
	echo "Linux $(uname -r): nginx serves $(megabytes "$SIZE") across 10 Mbit/s and 40 ms."
	echo "The liar acknowledges data before it arrives. \"Sent\" includes headers."
	echo
	row receiver server sent received outcome
	honest 'curl with VSR' verified
	honest 'curl without VSR' legacy
	lying liar stock
	lying 'the same liar' verified
	unload_module
	lying 'liar without the option' legacy --no-vsr
	sliced
	through_gateway
}

run_benchmarks demo

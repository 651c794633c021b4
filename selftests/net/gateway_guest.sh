#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: new
# vm: --second-guest
#
# A gateway for another machine, whose kernel has never seen the module. That is the
# server, and the router reaches it through virtio-net and a tap, with offloads on.
# The two guests run by the host's clock, so every time limit here is a far one.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

LIMIT_MS=120000

# remote COMMAND: runs it in the second guest, and sets OUTPUT.
remote()
{
	local sent=$SRANDOM tag='' status

	echo "$sent ${1//$'\n'/;}" >&"$GUEST"
	while [[ $tag != "$sent" ]]; do
		read -rt $((2 * LIMIT_MS / 1000)) -u "$GUEST" tag status OUTPUT ||
			fail "the second guest did not answer: $1"
	done
	((status == 0)) || fail "the second guest failed with status $status: $1: $OUTPUT"
}

set_up_server()
{
	remote "ip -batch - <<< $(printf %q "link set eth0 address 02:00:00:00:01:01
		$(link_lines eth0 1 1; neighbour_lines eth0 1 2)
		route add default via 10.0.1.2
		route add default via fd00:1::2")"
}

# The NIC takes the place of the link to the server's namespace.
with_guest()
{
	ip -n "${NS}router" link delete to_server
	ip link set eth0 netns "${NS}router" name to_server address 02:00:00:00:01:02
	trap 'ip -n "${NS}router" link set to_server down netns $$ name eth0; network_down' EXIT
	{ link_lines to_server 1 2; neighbour_lines to_server 1 1; } | configure router
	vsr -n "${NS}router" gateway add 10.0.1.0/24
	vsr -n "${NS}router" gateway add fd00:1::/64
	each_family "$@"
	remote '[[ -d /sys/module/virtio_net && ! -e /sys/module/tcp_vsr ]]'
}

# serve OPTION...: on a new port, in case a failed case has left its server behind.
serve()
{
	PORT=$((10000 + SRANDOM % 20000))
	remote "xfer listen --background /run/served$PORT --timeout $LIMIT_MS $* $SERVER $PORT"
}

# Records what the server's application saw, as served.*.
await_server()
{
	remote "flock /run/served$PORT cat /run/served$PORT"
	record served "$OUTPUT"
}

# exchange OPTION...: both ends check every byte.
exchange()
{
	serve "$@"
	record xfer "$(xfer connect --client-ns "${NS}client" --timeout $LIMIT_MS "$@" \
		"$SERVER" "$PORT")"
	await_server
	check 'xfer.ok == 1' 'served.ok == 1'
	counters router client
	check 'router.cheats + router.resets + router.proofs_bad + router.audits_failed == 0' \
		'client.cheats + client.resets + client.proofs_bad == 0' \
		'router.fallbacks + client.fallbacks == 0'
}

nic_packets()
{
	awk '/to_server/ { print $3 }' <(on router cat /proc/net/dev)
}

verified()
{
	local before

	before=$(nic_packets)
	exchange --down 1M
	grew router.proofs_ok
	# The server's bursts reached the gateway uncut.
	check "$(nic_packets) - $before < served.segs_out * 3 / 4"
	exchange --up 1M
	grew client.proofs_ok
	grew router.conns_verified 2
	grew client.conns_verified 2
}

legacy()
{
	local conns

	setting client mode=off
	# The next challenge can be megabytes away, if the first one comes to nothing.
	for conns in {1..6}; do
		exchange --down "$AUDITED"
		((${RESULT[router.challenges_answered]} == ${BEFORE[router.challenges_answered]-0})) ||
			break
	done
	grew router.challenges_answered
	exchange --up 1M
	grew router.conns_legacy $((conns + 1))
	check 'router.conns_verified == 0'
}

# is_reset LIAR_OPTION...: and so is the server.
is_reset()
{
	demo_path
	serve --down 1G
	record liar "$(on router liar --tun to_liar --source "$LIAR" --time $LIMIT_MS "$@" \
		"$SERVER" "$PORT")"
	await_server
	counters router
	check 'liar.false_claims > 0'
	grew router.cheats 1
	grew router.resets 1
	check_is served.server_error ECONNRESET
}

verified_liar()
{
	is_reset --lie conceal --drop-at 50000
	check 'liar.verified == 1' 'liar.reset == 1' 'served.bytes_acked <= liar.first_lie_at + 1'
	grew router.proofs_bad 1
}

# It loses segments of its own accord, since a slow server might not overload the path.
legacy_liar()
{
	is_reset --no-vsr --lie conceal --drop-every 3
	check 'liar.verified == 0' 'liar.reset == 1'
}

need nstat
[[ ${VSR_SECOND_GUEST-} ]] || skip_all "there is no second guest: see scripts/vm"
exec {GUEST}<> "$VSR_SECOND_GUEST"
set_up_server
add_case 'downloads and uploads are verified, and intact' with_guest verified
add_case 'a legacy client is challenged, and its data is intact' with_guest legacy
add_case 'a verified liar is reset, and so is the server' with_guest verified_liar
add_case 'a legacy liar is reset, and so is the server' with_guest legacy_liar
run_cases

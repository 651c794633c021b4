#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: gateway
#
# Honest traffic through one and two gateways, with NAT, flowtables, loss, changes of route and
# long pauses. SEED chooses among those, and ROUNDS says how often.

GATEWAY=bursts
# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/control.sh
. "$HERE/lib/control.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

: "${SEED:=1}" "${ROUNDS:=6}"
DIAL=([4]=10.0.9.1 [6]=fd00:9::1)

send()
{
	SERVER=${DIAL[FAMILY]} transfer --bind :: --timeout 20000000 "$@"
}

# pick NAME VALUE...: not in a subshell, which would draw from another sequence.
pick()
{
	local values=("${@:2}")

	printf -v "$1" %s "${values[RANDOM % ${#values[@]}]}"
}

# The router translates the server's address, and has a second link to it, round the gateway.
build()
{
	local offload

	configure server <<-EOF
		link add side address 02:00:00:00:05:01 type veth \
			peer side address 02:00:00:00:05:02 netns ${NS}router
		$(link_lines side 5 1; neighbour_lines side 5 2)
	EOF
	{ link_lines side 5 2; neighbour_lines side 5 1; } | configure router
	offload=$(chain filter forward 0 'meta l4proto tcp ct bytes > 50000 flow add @fast')
	firewall gateway 'flowtable fast { hook ingress priority 0; devices = { inner, outer }; }' \
		"$offload"
	firewall router "$(chain nat prerouting -100 'ip daddr 10.0.9.1 dnat ip to 10.0.1.1' \
		'ip6 daddr fd00:9::1 dnat ip6 to fd00:1::1'
		chain filter forward 0)"
	path 20mbit 1000
	tc -n "${NS}router" qdisc add dev side root netem delay 20ms
}

# detour add|delete HOST...: prints the command that sends those hosts' packets round the gateway.
detour()
{
	local net=([4]=10.0. [6]=fd00:) dot=([4]=. [6]=::) host

	for host in "${@:2}"; do
		if [[ $host == server ]]; then
			echo -n "ip -n ${NS}server route $1 $CLIENT via ${net[FAMILY]}5${dot[FAMILY]}2 && "
		else
			echo -n "ip -n ${NS}router route $1 $SERVER via ${net[FAMILY]}5${dot[FAMILY]}1 && "
		fi
	done
	echo true
}

# lose N: every Nth segment each way, or none. A lost SYN would only make the peer legacy.
lose()
{
	local device

	{
		echo 'flush chain inet test filter_forward'
		for device in to_client '!= to_client'; do
			(($1 == 0)) || echo "add rule inet test filter_forward oifname $device" \
				"tcp flags & syn == 0 numgen inc mod $1 == 5 drop"
		done
	} | on router nft -f -
}

# round PEER_HOST: that one offers the option, or does not.
round()
{
	local offer stack every pause way

	pick offer 0 1
	pick stack 1,1 1,1 1,0 0,0
	pick every 0 23 97
	pick pause 45 400 2300
	pick way straight pause pause server client 'server client'
	record round "family=$FAMILY offer=$offer stack=$stack every=$every pause=$pause way=${way// /,}"
	setting "$1" "offer=$offer"
	setting client "net.ipv4.tcp_sack=${stack%,*}" "net.ipv4.tcp_dsack=${stack#*,}"
	lose "$every"
	# shellcheck disable=SC2086
	case $way in
	straight) send --conns 4 --parallel 4 --down 100K --up 30K ;;
	pause) send --conns 2 --parallel 2 --rounds 3 --think "${pause}000" --up 5K --down 60K ;;
	*)
		send --down 300K --up 20K --outlast --rcvbuf 64K --sndbuf 64K \
			--at 100K --run "$(detour add $way)" --at 400K --run "$(detour delete $way)"
		;;
	esac
	counters server "$1"
	check 'server.cheats + server.resets + server.proofs_bad + server.audits_failed == 0' \
		"$1.cheats + $1.resets + $1.proofs_bad + $1.audits_failed == 0"
}

# held NAME: records how many connections and sessions have memory. A session owns its ledger.
held()
{
	local cache objects sum=0

	for cache in /sys/kernel/slab/vsr_{fwd_conn,session}; do
		# A slab that a CPU holds would count as full.
		echo 1 > "$cache/shrink"
		read -r objects _ < "$cache/objects"
		sum=$((sum + objects))
	done
	record held "$1=$sum"
}

# soak client|router: that one speaks VSR for the client.
soak()
{
	local family number

	RANDOM=$SEED
	[[ $1 == client ]] || RANDOM=$((SEED + 1000))
	build
	if [[ $1 == router ]]; then
		setting client mode=off
		vsr -n "${NS}router" gateway add 10.0.3.1 fd00:3::1
	fi
	for ((number = 0; number < ROUNDS; number++)); do
		pick family 4 6
		over "$family" round "$1"
	done
	check 'server.conns_verified > 0' 'server.conns_legacy > 0' 'server.gateway_bypassed == 0'
	# A connection that ended while it went round the gateway would take longest.
	sleep 7500
	held after
	check 'held.after == 0'
	echo "# seed $SEED: ${RESULT[server.gateway_conns]} connections in $SECONDS seconds"
}

need nft
add_case "$ROUNDS rounds through one gateway" soak client
add_case "$ROUNDS rounds through two" soak router
run_cases

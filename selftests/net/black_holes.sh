#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Paths that drop segments with the option, and outages that must not be taken for those.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

NFT="nsenter --net=/run/netns/${NS}router nft"
OPTION='tcp flags & syn == 0 tcp option 253 exists'
# As on AWS's ENA, whose limit of 96 bytes leaves that much for TCP's header in IPv6.
LONG_HEADER='tcp doff > 10'

count_timeouts()
{
	mib server TcpExtTCPTimeouts
	mib client TcpExtTCPTimeouts
}

TIMEOUTS='server.tcpexttcptimeouts + client.tcpexttcptimeouts'

# The next connection has no segment with the option to lose.
check_remembered()
{
	check_unharmed
	count_timeouts
	check "server.tcpexttcptimeouts <= 3" "client.tcpexttcptimeouts <= 3"
	was_hit router
	expand "$TIMEOUTS"
	BEFORE[$TIMEOUTS]=$((EXPANDED))

	transfer "$@"
	count_timeouts
	hits router
	grew router.hits 0
	grew "$TIMEOUTS" 0
}

# dropped_from HOST TIMESTAMPS MATCH XFER_OPTION...
dropped_from()
{
	demo_path
	setting server "net.ipv4.tcp_timestamps=$2"
	setting client "net.ipv4.tcp_timestamps=$2"
	forward_rules "iifname { $1 } $3 tcp option 253 exists $HIT" "iifname { $1 } $3 drop"
	transfer "${@:4}"
	check_remembered "${@:4}"
}

# in_mid_flow DEVICES XFER_OPTION...
in_mid_flow()
{
	demo_path
	forward_rules "ct packets > 30 iifname { $1 } $OPTION $HIT drop"
	transfer "${@:2}"
	check_remembered "${@:2}"
	check 'server.conns_verified == 1' 'server.fallbacks == 1' 'client.fallbacks == 1'
}

# Only the update that opens the window, and the answers to the probes, are there to be lost.
behind_a_closed_window()
{
	demo_path
	forward_rules counter
	transfer --down 300K --rcvbuf 32K --pause 3000 --at 0 --run "sleep 2
		$NFT add rule inet test filter_forward '$OPTION $HIT drop'"
	check_unharmed
	was_hit router
	check 'server.fallbacks == 1' 'client.fallbacks == 1'
}

# interrupted DEVICES XFER_OPTION...: both ends would reset a connection that fell back.
interrupted()
{
	setting server mode=require
	setting client mode=require
	transfer "${@:2}" --outlast --sndbuf 32K --at 100K --run "
		$NFT add rule inet test filter_forward 'iifname { $1 } drop' && sleep 5 &&
		$NFT flush chain inet test filter_forward"
	check_verified
	count_timeouts
	check "$TIMEOUTS >= 3" 'server.offer_pauses + client.offer_pauses == 0'
}

outage()
{
	demo_path
	forward_rules counter
	interrupted "$@"
}

# Jitter at its worst: each segment with the option takes 15 ms longer than one without.
overtaken()
{
	local device

	for device in to_server to_client; do
		echo "qdisc replace dev $device root handle 1: prio"
		echo "qdisc add dev $device parent 1:2 netem delay 5ms"
		echo "qdisc add dev $device parent 1:3 netem delay 20ms"
	done | tc -n "${NS}router" -batch -
	firewall router "$(chain filter forward 0 counter)" \
		"$(chain filter postrouting 0 "$OPTION meta priority set 1:3")"
	interrupted "$@"
}

# The server repeats its SYN-ACK twice, and the client's answer then has a plain copy.
handshake_outage()
{
	setting server mode=require
	forward_rules "iifname to_client tcp flags & syn == 0 $HIT numgen inc mod 9999 < 2 drop"
	transfer --down 10K
	check_verified
	check 'xfer.elapsed_ms > 2500'
}

# required_after_all HOST RESETS XFER_OPTION...: that host pauses the option. A server in mode
# require answers all the same, and a client that it resets offers again.
required_after_all()
{
	forward_rules "iifname to_$1 $OPTION drop"
	transfer "${@:3}"
	counters "$1"
	check "$1.offer_pauses == 1"
	on router nft flush ruleset
	setting server mode=require
	try_transfer --down 10K
	transfer --down 10K
	counters server
	check "server.resets == $2"
}

# The guarded host calls a server that speaks first, so only its ACK is there to be lost.
calls_out()
{
	forward_rules "iifname to_server $OPTION $HIT drop"
	record xfer "$(xfer pair --server-ns "${NS}client" --client-ns "${NS}server" --down 1K \
		--timeout 30000 "$CLIENT" "$PORT" || :)"
	check 'xfer.ok == 1'
	check_unharmed
	was_hit router
}

# The server has nothing to say, and only closes.
bare_fin()
{
	forward_rules "iifname to_server tcp flags fin $OPTION $HIT drop"
	transfer --up 1K --timeout 30000
	check_unharmed
	was_hit router
}

REQUESTS=(--rounds 2 --up 200 --down 20K)
BOTH='to_server, to_client'

need nft nstat
for from in to_server to_client "$BOTH"; do
	for timestamps in 0 1; do
		add_case "long headers vanish from ${from//to_}, timestamps $timestamps" \
			over 6 dropped_from "$from" $timestamps "$LONG_HEADER" "${REQUESTS[@]}"
	done
	add_case "the option vanishes from ${from//to_}, with requests" \
		dropped_from "$from" 1 "$OPTION" "${REQUESTS[@]}"
	add_case "the same if the server speaks first" dropped_from "$from" 1 "$OPTION" --down 20K
	add_case "the same in the middle of a download" in_mid_flow "$from" --down 200K
	add_case "the same with data both ways" in_mid_flow "$from" --down 100K --up 100K
	add_case "an outage from ${from//to_} changes nothing" outage "$from" --down 100K
	add_case "nor does it with data both ways" outage "$from" --down 100K --up 100K
done
add_case 'nor where a plain copy is the faster' overtaken to_server --down 100K
add_case 'the option vanishes from the ACK of a call' calls_out
add_case 'or from a bare FIN' bare_fin
add_case 'the option vanishes behind a closed window' behind_a_closed_window
add_case 'an outage in the handshake changes nothing' handshake_outage
add_case "a client's pause ends if the server resets it" required_after_all client 1 --up 100
add_case "a server's pause does not hold in mode require" required_after_all server 0 --down 100
run_cases

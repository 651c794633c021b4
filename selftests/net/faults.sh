#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Honest peers on paths that damage packets, or limit their size.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

faulty()
{
	impair "$1"
	stays_verified "${@:2}"
}

# Only the client's own checksum can tell that a bit was flipped.
corruption_was_seen()
{
	counters client
	mib client TcpInCsumErrors
	grew 'client.drop_checksum + client.tcpincsumerrors'
}

corrupting()
{
	DOWNLOAD=400K faulty 'delay 1ms corrupt 8%' corruption_was_seen
}

# segments_fill PACKET_SIZE: timestamps take 12 bytes, and so does a tag. A gateway leaves 16.
segments_fill()
{
	local room=$(($1 - (FAMILY == 4 ? 40 : 60) - 12))

	[[ $PEER == legacy ]] || room=$((room - ${GATEWAY:+4 - }12))
	check "xfer.snd_mss == $room"
}

# Larger packets would be fragmented, or refused, before they reached the wire.
mtu_was_kept()
{
	segments_fill "$1"
	mib server IpFragCreates IpFragFails Ip6FragCreates Ip6FragFails
	check 'server.ipfragcreates + server.ipfragfails == 0' \
		'server.ip6fragcreates + server.ip6fragfails == 0'
}

mtu()
{
	(($1 >= 1280)) || FAMILIES=(4)
	configure server <<< "link set eth0 mtu $1"
	configure client <<< "link set eth0 mtu $1"
	printf 'link set %s mtu %d\n' to_server "$1" to_client "$1" | configure router
	stays_verified mtu_was_kept "$1"
}

mss_was_kept()
{
	segments_fill $((FAMILY == 4 ? 1040 : 1060))
	hits router
	check 'router.hits == 0'
}

clamped_mss()
{
	forward_rules 'tcp flags syn tcp option maxseg size set 1000' \
		"ip length > 1040 $HIT" "ip6 length > 1020 $HIT"
	stays_verified mss_was_kept
}

# A host's path MTUs go with the route that they were learnt on.
forget_path_mtu()
{
	local host gateway

	for host in server:1 client:3; do
		gateway=10.0.${host#*:}.2
		((FAMILY == 4)) || gateway=fd00:${host#*:}::2
		printf 'route %s default via %s\n' delete "$gateway" add "$gateway" |
			configure "${host%:*}"
	done
}

mtu_was_lowered()
{
	segments_fill 1280
	was_hit router
}

# After its 20th packet, a connection is routed over a narrower path.
mtu_drops_with_icmp()
{
	configure router <<-EOF
		route add 10.0.1.0/24 dev to_server mtu lock 1280 table 1
		route add 10.0.3.0/24 dev to_client mtu lock 1280 table 1
		route add fd00:1::/64 dev to_server mtu lock 1280 table 1
		route add fd00:3::/64 dev to_client mtu lock 1280 table 1
		rule add fwmark 1 table 1
	EOF
	ip -n "${NS}router" -6 rule add fwmark 1 table 1
	firewall router "$(chain filter prerouting 0 'ct packets > 20 meta mark set 1' \
		"meta mark 1 meta length > 1280 $HIT")"
	PREPARE=forget_path_mtu
	stays_verified mtu_was_lowered
}

black_hole_was_found()
{
	check 'xfer.snd_mss < 1280'
	was_hit router
}

mtu_drops_silently()
{
	setting server net.ipv4.tcp_mtu_probing=1 net.ipv4.tcp_retries1=1
	setting client net.ipv4.tcp_mtu_probing=1 net.ipv4.tcp_retries1=1
	forward_rules "ct packets > 20 meta length > 1280 $HIT drop"
	stays_verified black_hole_was_found
}

need nft nstat
add_case '10% loss' faulty 'delay 1ms loss 10%' mib_grew server TcpRetransSegs
add_case 'reordering' faulty 'delay 5ms reorder 25%' mib_grew client TcpExtTCPOFOQueue
add_case 'duplication' faulty 'delay 1ms duplicate 15%' mib_grew client TcpExtDelayedACKLost
add_case 'corruption' corrupting
add_case 'all four at once' faulty 'delay 3ms 2ms loss 3% duplicate 3% corrupt 3% reorder 10%' \
	mib_grew client TcpExtTCPOFOQueue
add_case 'an MTU of 576' mtu 576
add_case 'an MTU of 1280' mtu 1280
add_case 'an MTU of 9000' mtu 9000
add_case 'a clamped MSS' clamped_mss
add_case 'the path MTU drops, with ICMP' mtu_drops_with_icmp
add_case 'the path MTU drops, and probing finds it' mtu_drops_silently
run_cases

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Accurate ECN (RFC 9768): its option yields space to ours, and its CE count stays right.
#
# suite: new

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/legacy.sh
. "$HERE/lib/legacy.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"
# shellcheck source=selftests/net/lib/marks.sh
. "$HERE/lib/marks.sh"

ECN=3
ACE='@th,103,3'
ESTABLISHED='tcp flags & (syn | rst) == 0'
HAS_DATA='meta length > 200'

# The option has two counts, and stands beside a proof.
SHORTENED="$ESTABLISHED tcp option @172,8,8 8 tcp option 253 exists $HIT"

# troubled NETEM_OPTION...
troubled()
{
	use_ecn
	impair "$@"
	forward_rules "$SHORTENED"
	PEER=verified each_family verified_round was_hit router
	passes_audit :
}

marks_arrived()
{
	mib_grew server TcpExtTCPDeliveredCE
	[[ $PEER == legacy ]] || mib_grew client TcpExtTCPDeliveredCE
}

# marked NETEM_OPTION...
marked()
{
	local from rules=()

	use_ecn
	impair "$@"
	for from in "iifname to_"{server,client}" $HAS_DATA"; do
		rules+=("$from ip ecn ect0 numgen inc mod 15 == 9 ip ecn set ce"
			"$from ip6 ecn ect0 numgen inc mod 15 == 9 $SET_CE6")
	done
	forward_rules "${rules[@]}"
	stays_verified marks_arrived
}

# One CE mark takes the server's count from 5 to 6, which has the bit that is otherwise CWR.
# Under loss the module sends ACKs of its own for proofs, and a legacy peer gets challenges.
count_stays()
{
	local from_server="iifname to_server $ESTABLISHED"

	use_ecn "mode=$1"
	netem server delay 2ms
	netem client delay 2ms
	forward_rules \
		'iifname to_client ip ecn ce ip ecn set ect0' \
		"iifname to_client $HAS_DATA numgen inc mod 1000000 == 0 ip ecn set ce accept" \
		"iifname to_client $HAS_DATA numgen inc mod 25 == 24 drop" \
		"$from_server $ACE { 1, 2, 3, 4, 7 } $HIT"
	transfer --down 2M --up 500K
	hits router
	mib server IpExtInCEPkts
	counters server
	check 'router.hits == 0' 'server.ipextincepkts == 1' "$2"
}

own_marks_are_not_counted()
{
	echoes "$1"
	mib server TcpExtTCPDeliveredCE
	check 'server.tcpexttcpdeliveredce == 0'
}

# TCP takes an ACK of many segments for CE marks, unless the option's counts say otherwise.
no_false_marks()
{
	use_ecn "mode=$1"
	gro client eth0 router to_client
	netem client delay 1ms
	transfer --down 6M --up 2M --conns 3
	mib server TcpExtTCPDeliveredCE
	counters server
	check 'server.marks_echoed > 0' 'server.tcpexttcpdeliveredce == 0'
}

need nft nstat
add_case 'connections are verified' troubled delay 2ms
add_case 'also under loss' troubled delay 2ms loss 4%
add_case 'under marking' marked delay 2ms
add_case 'and under both' marked delay 2ms loss 4%
add_case "a verified sender's segments all have the count" count_stays enforce \
	'server.conns_verified == 1'
add_case 'so do challenges' count_stays off 'server.challenges_sent > 0'
add_case_46 "a legacy peer's echo is kept from TCP" own_marks_are_not_counted off
add_case "so is a verified peer's" own_marks_are_not_counted enforce
add_case "a legacy peer's long ACKs are not taken for CE marks" no_false_marks off
add_case "nor are a verified peer's" no_false_marks enforce
add_case "a queue's CE marks still reach TCP from a legacy peer" real_marks_count off
add_case 'and from a verified one' real_marks_count enforce
add_case 'a legacy peer whose count stands still loses ECN' bleached off
add_case 'so does a verified one' bleached enforce
run_cases

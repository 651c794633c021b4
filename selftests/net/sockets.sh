#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Whatever an application does with its socket, the connection is verified or
# legacy from start to end. A case's second family shares the first one's network.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

# add_socket_case DESCRIPTION SET_UP COMMAND...
add_socket_case()
{
	add_case "$1" set_up_and_run "${@:2}"
}

set_up_and_run()
{
	eval "$1"
	each_family "${@:2}"
}

verified()
{
	transfer "$@"
	check_verified
	check 'server.drops == 0' 'client.drops == 0'
}

legacy()
{
	transfer "$@"
	check_legacy
	grew server.conns_legacy
	check 'xfer.max_pacing_rate > 0'
}

# seen HOST COUNTER COMMAND...: the kernel's counter shows that the feature was used.
seen()
{
	"${@:3}"
	mib_grew "$1" "$2"
}

# The same for the router's rules.
hit()
{
	"$@"
	was_hit router
}

# holds EXPRESSION COMMAND...
holds()
{
	"${@:2}"
	check "$1"
}

both()
{
	setting server "$@"
	setting client "$@"
}

# Small packets are not dropped, so that no handshake suffers.
lossy()
{
	path 100mbit 1000
	forward_rules "meta length > 1000 numgen inc mod 23 == 7 drop" "$@"
}

repaired()
{
	holds 'xfer.retransmits > 0' verified "$@"
}

# Only the second connection has a cookie to send data with.
fast_open()
{
	legacy --fastopen --conns 2 --up 500 --down 50K
	check 'xfer.syn_data == 1'
}

# two_ends SERVER_OPTION CLIENT_OPTION: ends that differ, with 50K each way.
two_ends()
{
	local both=(--down 50K --up 50K "$SERVER" "$PORT")

	xfer listen --server-ns "${NS}server" --background "$SCRATCH/served" "$1" "${both[@]}" \
		> /dev/null
	record xfer "$(xfer connect --client-ns "${NS}client" "$2" "${both[@]}")"
	record served "$(flock "$SCRATCH/served" cat "$SCRATCH/served")"
	check 'xfer.ok == 1' 'served.ok == 1'
}

plain_client()
{
	two_ends "$1" --nodelay
	check_verified
}

multipath()
{
	transfer --mptcp --down "$AUDITED" --up 50K
	check_legacy
	check_tested
	mib_grew server MPTcpExtMPCapableACKRX
}

kernel_tls()
{
	repaired --ktls --down 100K --up 50K "$@"
	[[ $(on server cat /proc/net/tls_stat) =~ [[:space:]]TlsTxSw[[:space:]]+([0-9]+) ]]
	record tls "sockets=${BASH_REMATCH[1]}"
	grew tls.sockets 1
}

# The reaper visits twice in this time.
long_silence()
{
	verified --quiet 3500 --down 10K --up 10K
}

in_time_wait()
{
	[[ $(on "$1" ss -Htn "-$FAMILY" state time-wait) ]]
}

simultaneous_open()
{
	transfer --simultaneous-open --source "$CLIENT" --sport 6001 --down 20K --up 20K
	check_legacy
	grew server.conns_legacy 1
	mib server TcpPassiveOpens
	check 'server.tcppassiveopens == 0'
}

simultaneous_close()
{
	verified --simultaneous-close --down 10K --up 10K
	wait_for in_time_wait server
	wait_for in_time_wait client
	check_verified
}

reused_ports()
{
	verified --sport 6001 --conns 5 "$@"
	grew server.conns_verified 5
	grew client.conns_verified 5
}

# The client closes first, and each FIN reaches it twice.
time_wait_proves()
{
	verified --up 10K
	wait_for in_time_wait client
	sleep 0.1
	check_verified
	hits router
	check 'router.hits == 0'
}

# fin_proves SEGMENTS BYTES XFER_OPTION...: a response of that many full segments and more bytes.
# The server's pure ACKs are lost, so only its FIN can prove the request.
fin_proves()
{
	verified --defer-accept --up 100 --down $(($1 * (FAMILY == 4 ? 1436 : 1416) + $2)) "${@:3}"
	was_hit router
}

# The server's TCP has every byte, and closes, before its ledger can prove them.
fin_waits()
{
	demo_path
	liar_run '--up 300' --upload 300 --overlap
	counters server
	check 'server.acks_lowered > 0' 'liar.uploaded == 300' 'liar.reset == 0' 'liar.fin == 1' \
		'xfer.ok == 1'
}

# A burst whose FIN's proof does not fit is still split at TCP's segment boundaries.
# Otherwise the retransmission would not cover the lost segment.
last_burst_repaired()
{
	netem client delay 5ms
	forward_rules "meta length > 1400 numgen inc mod 13 == 12 $HIT drop"
	hit verified --conns 13 --nodelay --down $((15 * (FAMILY == 4 ? 1436 : 1416) - 4))
	check 'client.acks_lowered == 0'
}

# The receiver must see bytes change, and still be believed.
rewritten()
{
	liar_run "--down 200K --rewrite $1" --check --drop-every 17 --time 60000
	counters server
	check 'liar.verified == 1' 'liar.bad_payload > 0' 'liar.received == 200 * 1024' \
		'liar.holes > 0' 'xfer.ok == 1' 'server.proofs_bad == 0' 'server.fallbacks == 0'
	repaired --down 150K --up 150K --rewrite "$1"
}

TWO_WAY=(--down 100K --up 100K)

add_socket_case 'SYN cookies' 'setting server net.ipv4.tcp_syncookies=2' \
	seen server TcpExtSyncookiesRecv verified "${TWO_WAY[@]}"
add_socket_case 'SYN cookies, legacy client' \
	'setting server net.ipv4.tcp_syncookies=2; setting client offer=0' \
	seen server TcpExtSyncookiesRecv legacy "${TWO_WAY[@]}"
add_socket_case 'TCP_DEFER_ACCEPT' : \
	seen server TcpExtTCPDeferAcceptDrop verified --defer-accept "${TWO_WAY[@]}"
add_socket_case 'TCP_DEFER_ACCEPT, silent client' : \
	seen server TcpExtTCPSynRetrans verified --defer-accept --down 10K
add_socket_case 'Fast Open is legacy' 'both net.ipv4.tcp_fastopen=3' fast_open
add_socket_case 'a Fast Open listener verifies others' 'both net.ipv4.tcp_fastopen=3' \
	plain_client --fastopen
add_socket_case 'without SACK, verified and capped' 'lossy; setting client net.ipv4.tcp_sack=0' \
	holds 'xfer.max_pacing_rate > 0' repaired "${TWO_WAY[@]}"
add_socket_case 'without timestamps' 'lossy; setting client net.ipv4.tcp_timestamps=0' \
	holds 'xfer.snd_mss % 20 == 1444 % 20' repaired "${TWO_WAY[@]}"
# shellcheck disable=SC2016
add_socket_case 'ECN' 'both net.ipv4.tcp_ecn=1; forward_rules \
	"ip ecn ect0 numgen inc mod 20 == 7 ip ecn set ce" \
	"ip6 ecn ect0 numgen inc mod 20 == 7 $SET_CE6"' \
	seen server TcpExtTCPDeliveredCE verified "${TWO_WAY[@]}"
add_socket_case 'TCP-MD5 is legacy' "forward_rules 'tcp option 19 exists $HIT'" \
	hit legacy --md5 secret "${TWO_WAY[@]}"
add_socket_case 'MPTCP is legacy, and audited' : multipath
add_socket_case 'an MPTCP listener verifies others' : plain_client --mptcp
add_socket_case 'kTLS' lossy kernel_tls
add_socket_case 'kTLS with sendfile' lossy kernel_tls --sendfile
add_socket_case 'a dual-stack listener' lossy repaired --bind :: "${TWO_WAY[@]}"
add_socket_case 'a dual-stack listener, legacy client' 'setting client offer=0' \
	legacy --bind :: "${TWO_WAY[@]}"
add_socket_case 'IP options and destination options' lossy \
	holds 'xfer.snd_mss % 20 == (1436 - 16) % 20' repaired --ip-options 16 "${TWO_WAY[@]}"
add_socket_case 'a zero window' : \
	seen server TcpExtTCPWinProbe verified --rcvbuf 16K --pause 1500 --down 200K --up 200K
add_socket_case 'keepalives' : \
	seen server TcpExtTCPKeepAlive verified --keepalive 1 --quiet 4500 --down 10K
add_socket_case 'a long silence' : long_silence
add_socket_case 'urgent data' "lossy 'tcp flags urg $HIT'" \
	hit repaired --urgent --write-size 5000 "${TWO_WAY[@]}"
add_socket_case 'one-byte writes' "forward_rules 'meta length { 65, 81, 85, 101 } $HIT'" \
	hit verified --write-size 1 --nodelay --down 300 --up 300
add_socket_case 'a half-close' lossy repaired --half-close --up 100 --down 100K
add_socket_case 'data with FIN' "forward_rules 'tcp flags fin meta length > 500 $HIT'" \
	hit verified --cork --down 1000 --up 1000
LOSE_ACKS="netem client delay 5ms; forward_rules 'oifname to_client tcp flags == ack \
	meta length < 200 drop' 'oifname to_client tcp flags fin $HIT'"
add_socket_case 'a FIN that ends a burst has a proof' "$LOSE_ACKS" fin_proves 13 500 --nodelay
add_socket_case 'a FIN on a full segment has a proof' "$LOSE_ACKS" fin_proves 1 -4 --cork
add_case_46 'the last FIN waits until all can be proven' fin_waits
add_case_46 'a loss before a FIN is retransmitted at once' last_burst_repaired
add_socket_case 'a simultaneous open is legacy' demo_path simultaneous_open
add_socket_case 'a simultaneous close' demo_path simultaneous_close
add_socket_case 'a port pair reused from time-wait' : reused_ports --down 10K
add_socket_case 'a port pair reused by a client in time-wait' \
	'setting client net.ipv4.tcp_tw_reuse=1' reused_ports --up 10K
add_socket_case 'a time-wait socket proves its ACKs' "netem client duplicate 100%; forward_rules \
	'iifname to_client tcp flags & (syn | rst) == 0 tcp option 253 missing $HIT'" \
	time_wait_proves
for call in sendfile splice zerocopy; do
	add_socket_case "$call" lossy repaired "--$call" "${TWO_WAY[@]}"
	add_socket_case "$call of a file that is being rewritten" lossy rewritten "--$call"
done
run_cases

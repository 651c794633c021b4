#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: stock
#
# A receiver that proves every byte still cannot talk TCP out of its losses.
# On an emulated debug kernel, false D-SACKs gain too little to show.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/legacy.sh
. "$HERE/lib/legacy.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

# One segment in 33 is lost. The first seconds are slow start's, not the lie's.
lossy()
{
	liar_run '--down 1G --sndbuf 256K' --drop-every 33 --time "$TIME" "$@"
}

guarded()
{
	local TIME=10000

	path 100mbit 1000
	lossy "${@:2}"
	keep liar honest
	counters server
	check 'server.undos_denied == 0'
	lossy --lie "$@"
	counters server
	check 'liar.false_claims > 0' 'liar.segments * 10 <= honest.segments * 15' \
		'server.undos_forged == 1' 'server.undos_denied > 10' 'server.resets == 0'
}

unguarded()
{
	local TIME=3000

	setting server mode=monitor
	path 100mbit 1000
	lossy
	keep liar honest
	lossy --lie "$1"
	counters server
	check 'liar.received > 2 * honest.received' 'server.undos_denied > 0'
}

# Segments that are only late are acknowledged too soon for a retransmission.
honest_reordering()
{
	path 100mbit 1000
	netem client delay 20ms reorder 100% gap 40
	transfer --down 1M --conns 4
	check_verified
	mib server 'TcpExtTCP*Undo'
	check 'server.undos_denied == 0' \
		'server.tcpexttcpfullundo + server.tcpexttcppartialundo + server.tcpexttcpdsackundo > 0'
}

# TCP sizes its segments without allowing for the tag, so the module makes them smaller.
hole_in_recut_burst()
{
	local TIME=2000 round

	path 100mbit 1000
	setting server net.ipv4.tcp_min_snd_mss=1460
	for round in 1 2 3; do
		forget_peers
		# After a forgery, the address's next connection is tested at once.
		lossy --lie old-timestamps
		liar_run '--down 1M' --check
		counters server
		check "server.undos_forged == $round" 'server.cheats == 0' 'liar.holes > 0' \
			'liar.verified == 1' 'liar.received == 1024 * 1024'
	done
}

# Its one untested undo may double cwnd. The timeouts cost it more than that.
stalled()
{
	local TIME=5000

	# One of the audit's holes, passed by chance, would earn a legacy peer more undos.
	[[ ${1-} != --no-vsr ]] || setting server legacy_audit=0
	path 100mbit 1000
	lossy "$@"
	keep liar honest
	lossy --lie stalled-undo "$@"
	check 'liar.false_claims > 0' 'liar.max_flight <= 2 * honest.max_flight' \
		'liar.segments <= honest.segments'
	keep liar guarded
	setting server mode=monitor
	lossy --lie stalled-undo "$@"
	check 'liar.max_flight * 2 > guarded.max_flight * 3'
}

# ACKs are held up for two timeouts, in order. Reno leaves slow start only for a loss.
honest_delay()
{
	local delay="tc -n ${NS}router qdisc change dev to_server root netem rate 1gbit delay"

	path 100mbit 1000
	transfer --down 2M --cc reno --rcvbuf 64K --at 500K --run "
		$delay 1s && sleep 0.5 && $delay 20ms"
	check_verified
	mib server TcpExtTCPTimeouts
	check 'server.tcpexttcptimeouts >= 2' 'xfer.ssthresh == 2 ** 31 - 1'
}

# A response is acknowledged late, with no timestamps to show it.
delay_spike()
{
	spike_path
	setting client mode=off
	after_spike
	counters server
	mib server TcpExtTCPTimeouts
	check 'server.tcpexttcptimeouts > 0' 'server.undos_denied == 0' \
		'xfer.ssthresh == 2 ** 31 - 1'
}

late_packets()
{
	late_path
	setting client mode=off
	download 8M
	counters server
	mib server 'TcpExtTCP*Undo'
	check 'server.undos_forged == 0' 'server.cheats == 0' 'server.undos_denied <= 1' \
		'server.tcpexttcpfullundo + server.tcpexttcppartialundo + server.tcpexttcpdsackundo > 0'
}

# Without SACK, TCP counts duplicate ACKs as delivered segments. Steady loss keeps slow start
# from overshooting, after which an honest peer's rate would be a matter of chance.
forged_duplicate_acks()
{
	local TIME=10000

	path 100mbit 1000
	lossy --no-sack "$@"
	keep liar honest
	lossy --no-sack --lie dupacks "$@"
	counters server
	check 'liar.false_claims > 0' 'liar.segments * 10 <= honest.segments * 15' \
		'server.drop_duplicate > 0'
}

true_duplicate_acks()
{
	demo_path
	setting client mode=off net.ipv4.tcp_sack=0
	transfer --down 3M
	counters server
	check 'xfer.retransmits > 0' 'server.drop_duplicate <= 30'
}

need nstat
for lie in old-timestamps false-dsack; do
	add_case "$lie pays in monitor mode, and is counted" unguarded $lie
	add_case "$lie gains a verified peer little" guarded $lie
	add_case "$lie gains a legacy peer little" guarded $lie --no-vsr
done
add_case 'nor with its round trip inflated' guarded old-timestamps --no-vsr --inflate 15
add_case 'undoing timeouts gains a verified peer little' stalled
add_case 'undoing timeouts gains a legacy peer little' stalled --no-vsr
add_case 'an honest peer keeps its undo after a long delay' honest_delay
add_case 'an honest peer keeps its undo on a reordering path' honest_reordering
add_case 'a hole convicts nobody where bursts are cut smaller' hole_in_recut_burst
add_case 'a legacy peer keeps it after a delay spike' delay_spike
add_case 'and with late packets' late_packets
add_case 'forged duplicate ACKs gain a verified peer little' forged_duplicate_acks
add_case 'forged duplicate ACKs gain a legacy peer little' forged_duplicate_acks --no-vsr
add_case 'true duplicate ACKs reach TCP' true_duplicate_acks
run_cases

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: stock
#
# A receiver that proves every byte still cannot talk TCP out of its losses.
# On an emulated debug kernel, false D-SACKs gain too little to show.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

# One segment in 33 is lost. The first seconds are slow start's, not the lie's.
download()
{
	liar_run '--down 1G --sndbuf 256K' --drop-every 33 --time "$TIME" "$@"
}

guarded()
{
	local TIME=10000

	path 100mbit 1000
	download "${@:2}"
	keep liar honest
	counters server
	check 'server.undos_denied == 0'
	download --lie "$@"
	counters server
	check 'liar.false_claims > 0' 'liar.received * 10 <= honest.received * 13' \
		'server.undos_denied > 10' 'server.resets == 0'
}

unguarded()
{
	local TIME=3000

	setting server mode=monitor
	path 100mbit 1000
	download
	keep liar honest
	download --lie "$1"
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

# The window's growth is the gain; the waits cost this liar most of it.
stalled()
{
	local TIME=5000

	path 100mbit 1000
	download "$@"
	keep liar honest
	download --lie stalled-undo "$@"
	check 'liar.false_claims > 0' 'liar.max_flight * 10 <= honest.max_flight * 13'
	setting server mode=monitor
	download --lie stalled-undo "$@"
	check 'liar.max_flight > 2 * honest.max_flight'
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

# Without SACK, TCP counts duplicate ACKs as delivered segments. The cap bounds that.
forged_duplicate_acks()
{
	setting server legacy_window=65536
	demo_path
	liar_run '--down 1G' --no-sack --lie dupacks --copies 20 --time 2000
	check 'liar.verified == 1' 'liar.false_claims > 0' \
		'xfer.bytes_sent * 40 <= 65536 * xfer.elapsed_ms * 5 / 4'
}

need nstat
for lie in old-timestamps false-dsack; do
	add_case "$lie pays in monitor mode, and is counted" unguarded $lie
	add_case "$lie gains a verified peer at most 1.3" guarded $lie
	add_case "$lie gains a legacy peer at most 1.3" guarded $lie --no-vsr
done
add_case 'undoing timeouts gains a verified peer no window' stalled
add_case 'undoing timeouts gains a legacy peer no window' stalled --no-vsr
add_case 'an honest peer keeps its undo after a long delay' honest_delay
add_case 'an honest peer keeps its undo on a reordering path' honest_reordering
add_case 'forged duplicate ACKs stay under the cap' forged_duplicate_acks
run_cases

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: long
# vm: --virtio-tso --env VSR_NICS=eth0,eth1
#
# Captures on both sides of a NIC that does TSO: the first of $VSR_NICS, as in virtio.sh.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

# capture HOST DEVICE: of what the client sends.
capture()
{
	nsenter --net="/run/netns/$NS$1" tcpdump -Z root -B 16384 --immediate-mode -U -s 200 \
		-i "$2" -w "$SCRATCH/$1.pcap" "tcp and src $CLIENT" 2> "$SCRATCH/$1.log" &
	CAPTURES+=($!)
	wait_for grep -qs listening "$SCRATCH/$1.log"
}

# Records how many segments had data, were longer than a frame, and had a tag not seen before.
read_capture()
{
	record "$1" "$(tcpdump -Z root -nr "$SCRATCH/$1.pcap" 2> /dev/null | awk '$NF > 0 {
		data++
		long += $NF > 1448
		if (match($0, /unknown-253 0x5653[0-9a-f]+/) && RLENGTH >= 38)
			tags += !seen[substr($0, RSTART, 38)]++
	} END { print "data=" data + 0, "long=" long + 0, "tags=" tags + 0 }')"
	echo "# $1: ${RESULT[$1.data]} with data, ${RESULT[$1.long]} long, ${RESULT[$1.tags]} tags"
}

captured_upload()
{
	CAPTURES=()
	rm -f "$SCRATCH"/*.log
	capture client nic1
	capture router nic2
	transfer --up 2M "$@"
	sleep 1
	kill -INT "${CAPTURES[@]}"
	wait "${CAPTURES[@]}"
	read_capture client
	read_capture router
}

own_tags()
{
	captured_upload "$@"
	check_verified
	check 'client.long + router.long == 0' 'router.data >= 2 * 1024 * 1024 / 1448' \
		'router.tags >= router.data - xfer.retransmits' 'server.drops == 0'
}

behind_the_nic()
{
	plug_nics
	on router ethtool -K nic2 gro off
	each_family own_tags
	each_family own_tags --sendfile

	# The NIC does cut what it is given.
	setting client mode=off
	captured_upload
	check 'client.long > 0' 'router.long == 0'
	unplug_nics
}

need ping tcpdump
[[ ${VSR_NICS-} == *,* ]] || skip_all "VSR_NICS names no pair of devices"
add_case 'each segment behind a NIC with TSO has its own tag' behind_the_nic
run_cases

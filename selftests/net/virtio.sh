#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Honest peers on a real driver. $VSR_NICS names two idle devices that are wired
# to each other, which the test takes over.
#
# vm: --virtio-net --env VSR_NICS=eth0,eth1

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

# plug HOST NIC OLD_DEVICE NUMBER
plug()
{
	# Makes GRO wait for the next segment, however slowly the emulator delivers it.
	echo 20000000 > "/sys/class/net/$2/gro_flush_timeout"
	ip link set "$2" netns "$NS$1" name "nic$4"
	move_lines "$3" "nic$4" 3 "$4" | configure "$1"
}

unplug()
{
	ip -n "$NS$1" link set "nic$3" down netns $$ name "$2"
	echo 0 > "/sys/class/net/$2/gro_flush_timeout"
}

nic_was_used()
{
	carried client nic1
	gro_ran client
}

virtio()
{
	local near=${VSR_NICS%,*} far=${VSR_NICS#*,}

	plug client "$near" eth0 1
	plug router "$far" to_client 2
	wait_for on client ping -qc 1 -W 1 10.0.3.2 > /dev/null
	stays_verified nic_was_used
	unplug client "$near" 1
	unplug router "$far" 2
}

need nstat ping
[[ ${VSR_NICS-} == *,* ]] || skip_all "VSR_NICS names no pair of devices"
add_case 'a virtio-net device' virtio
run_cases

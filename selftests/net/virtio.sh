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

nic_was_used()
{
	carried client nic1
	gro_ran client
}

virtio()
{
	plug_nics
	stays_verified nic_was_used
	unplug_nics
}

need nstat ping
[[ ${VSR_NICS-} == *,* ]] || skip_all "VSR_NICS names no pair of devices"
add_case 'a virtio-net device' virtio
run_cases

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# suite: long
#
# Offsets pass 32 bits, and so sequence numbers wrap, with losses on the way.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"

SIZE=$((4200 << 20))

# Large frames keep the count of packets down.
beyond_4_gib()
{
	ip -n "${NS}server" link set eth0 mtu 65000
	ip -n "${NS}client" link set eth0 mtu 65000
	ip -n "${NS}router" link set to_server mtu 65000
	ip -n "${NS}router" link set to_client mtu 65000
	forward_rules 'meta length > 1000 numgen inc mod 499 == 7 drop'
	transfer --down "$SIZE" --up 1M --timeout 7000000
	check "xfer.bytes_acked >= $SIZE" 'xfer.retransmits > 100'
}

verified()
{
	beyond_4_gib
	check_verified
	check 'server.drops == 0'
}

legacy()
{
	setting client mode=off
	setting server legacy_window=0
	beyond_4_gib
	check_legacy
	check 'server.challenges_answered > 1000' 'server.audits_failed == 0'
}

add_case 'more than 4 GiB is verified' verified
add_case 'more than 4 GiB passes every audit' legacy
run_cases

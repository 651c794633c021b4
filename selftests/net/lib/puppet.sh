# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# A gateway whose host and peer are both played by `puppet`, one segment at a time. See
# `puppet --help`. The gateway is the router, and its counters are the server's.

OFFER=129	# the version bytes of a hello
ANSWER=1
SYN_OPTIONS=(--mss 1460 --sack)

# stage [HOST]: makes that namespace, or else the router, the puppets' gateway.
stage()
{
	local ends=([4]='inner 10.0.6.1 outer 10.0.7.1' [6]='inner fd00:6::1 outer fd00:7::1')

	GUARD=${1-router}
	ip -n "$NS$GUARD" -batch - <<-EOF
		tuntap add inner mode tun
		tuntap add outer mode tun
		$(link_lines inner 6 254; link_lines outer 7 254)
	EOF
	# Without a queue, a device sends from the moment that its carrier is on.
	tc -n "$NS$GUARD" -batch - <<-EOF
		qdisc replace dev inner root noqueue
		qdisc replace dev outer root noqueue
	EOF
	setting "$GUARD" net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 \
		net.ipv4.conf.{all,inner,outer}.rp_filter=0
	ctl gateway add 10.0.6.1 fd00:6::1
	# shellcheck disable=SC2086
	coproc PUPPET { exec nsenter --net="/run/netns/$NS$GUARD" puppet ${ends[FAMILY]}; }
	disown
	wait_for is_running inner
	wait_for is_running outer
}

is_running()
{
	[[ $(ip -n "$NS$GUARD" link show "$1") == *'state UP'* ]]
}

# host|peer FLAGS SEQ ACK [OPTION...]: sends a segment, and records what came out as out.*.
host()
{
	play host "$@"
}

peer()
{
	play peer "$@"
}

play()
{
	local line

	echo "$*" >&"${PUPPET[1]}"
	read -r line <&"${PUPPET[0]}"
	record out "$line"
}

# open_legacy|open_verified [OPTION...]: a peer connects. Both ends' first byte is number 1.
open_legacy()
{
	peer S 0 0 "${SYN_OPTIONS[@]}" --answered "$@"
	peer A 1 1 "$@"
}

open_verified()
{
	peer S 0 0 "${SYN_OPTIONS[@]}" --answered --hello $OFFER "$@"
	peer A 1 1 --proof "$@"
}

# flows_left VERIFIED LEGACY: so many connections are listed.
flows_left()
{
	local list

	list=$(ctl conn)
	same "$(grep -cw verified <<< "$list" || :) $(grep -cw legacy <<< "$list" || :)" "$*"
}

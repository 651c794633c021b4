# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# More honest peers and awkward paths, for use with legacy.sh and paths.sh. A SIZE is a
# plain number.
#
# Paths:
#   l4s_path   ce_dropping_path   thinning_path   short_queue_path   small_window
# One honest run, recorded as in legacy.sh:
#   through_gvisor SIZE   through_lwip SIZE      both need "make -C selftests/stacks"
#   verified_download SIZE [XFER_OPTION...]      beside_liar SIZE [XFER_OPTION...]

# 100 Mbit/s and 30 ms, for a client that asks for ECN. As in RFC 9332, CE and ECT(1) have a
# queue of their own, so a segment that the server marks overtakes those before it.
l4s_path()
{
	# Delayed first, or the queue would count as the sender's own and never fill.
	tc -n "${NS}server" qdisc replace dev eth0 root netem delay 15ms limit 100000
	tc -n "${NS}router" -batch - <<-EOF
		qdisc replace dev to_server root netem delay 15ms limit 100000
		qdisc replace dev to_client root handle 1: \
			tbf rate 100mbit burst 3100 limit 10000000
		qdisc add dev to_client parent 1:1 handle 2: prio bands 2 \
			priomap 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1
		qdisc add dev to_client parent 2:1 pfifo limit 1000
		qdisc add dev to_client parent 2:2 pfifo limit 1000
		filter add dev to_client parent 2: protocol ip u32 match u8 1 1 at 1 flowid 2:1
		filter add dev to_client parent 2: protocol ipv6 u32 \
			match u8 0x10 0x10 at 1 flowid 2:1
	EOF
	setting client net.ipv4.tcp_ecn=1
}

# 100 Mbit/s and 40 ms, for a client that asks for ECN. ECT passes, and CE is dropped.
ce_dropping_path()
{
	path 100mbit 2000
	forward_rules "ip ecn ce $HIT drop" "ip6 ecn ce $HIT drop"
	setting client net.ipv4.tcp_ecn=1
}

# 1 Gbit/s and 80 ms. The client's uplink keeps only the newest ACK of each millisecond,
# whatever the others said. Each counts as 128 bytes, so that its options do not matter.
thinning_path()
{
	clean_path 1000 80 200
	tc -n "${NS}client" -batch - <<-EOF
		qdisc replace dev eth0 root handle 1: \
			tbf rate 1024kbit mpu 128 burst 200 limit 100000
		qdisc add dev eth0 parent 1:1 pfifo_head_drop limit 1
	EOF
}

# 100 Mbit/s and 40 ms, for a client that keeps only 100 segments behind a gap. It takes
# one connection at a time.
short_queue_path()
{
	path 100mbit 2000
	relay_to_client eth0 keep 100
}

# Limits the client's receive window to 256K. Autotuning outgrows a route's window, but not
# the scale that was chosen for it, and this is the most that a scale of 2 can express.
small_window()
{
	configure client <<-EOF
		route change default via 10.0.3.2 window $((65535 << 2))
		route change default via fd00:3::2 window $((65535 << 2))
	EOF
}

# fetch_with STACK SIZE: records the client as stack.*, and the server as xfer.*.
fetch_with()
{
	local served=$SCRATCH/served line pid status=0

	type -P "$1-client" > /dev/null || fail "$1-client is missing: run make -C selftests/stacks"
	# A reader that falls behind must not lose packets that the path has delivered.
	ip -n "${NS}router" link set to_liar txqueuelen 10000
	pid=$(xfer listen --server-ns "${NS}server" --background "$served" --down "$2" --discard \
		--timeout 300000 "$SERVER" "$PORT")
	line=$(on router "$1-client" --tun to_liar --source "$LIAR" --time 300000 \
		"$SERVER" "$PORT") || status=$?
	((status < 2)) || fail "$1-client could not start"
	record stack "$line status=$status"

	flock -w 1 "$served" true || kill "${pid#pid=}" 2> /dev/null || :
	record xfer "$(flock "$served" cat "$served")"
}

# through_stack STACK SIZE: the client stands in the liar's place. IPv4 only.
through_stack()
{
	metered fetch_with "$@"
	check 'stack.status == 0' "stack.received == $2"
	timed 'stack.elapsed_ms * 1000'
}

through_gvisor()
{
	through_stack gvisor "$1"
}

through_lwip()
{
	through_stack lwip "$1"
}

guard_is_off()
{
	[[ $(on "$GUARD" cat /proc/sys/net/vsr/mode) == off ]]
}

# For versus, which turns the client's module off.
verified_download()
{
	setting client mode=enforce
	download "$@"
	! guard_is_off || return 0
	# Not check_verified, as the runs with mode=off were legacy to the client.
	counters server
	check 'server.proofs_ok > 0' 'server.conns_legacy + server.fallbacks == 0'
}

# convicted_since CHEATS
convicted_since()
{
	read_cheats
	((CHEATS > $1))
}

# Sets CLIENT_WIRE to the bytes that have reached the client, with headers.
read_client_wire()
{
	local fields

	read -ra fields < <(on client grep eth0: /proc/net/dev)
	CLIENT_WIRE=${fields[1]}
}

# The liar's bytes leave the server too, so run.wire is what reached the client.
client_download()
{
	local before

	read_client_wire
	before=$CLIENT_WIRE
	download "$@"
	read_client_wire
	record run "wire=$((CLIENT_WIRE - before))"
}

# As behind_convict, but the liar comes back for as long as the download lasts. Its server has
# another port, by which the router tells the two apart. Records its convictions as liar.cheats.
beside_liar()
{
	local liars_port=$((PORT + 1)) before pid
	local rule=(ipproto tcp sport "$liars_port" table 9)

	if guard_is_off; then
		client_download "$@"
		return
	fi
	ip -n "${NS}router" "-$FAMILY" route replace default dev to_liar table 9
	ip -n "${NS}router" "-$FAMILY" rule add "${rule[@]}"
	PORT=$liars_port serve_liars stream
	read_cheats
	before=$CHEATS
	# Not "on", which would make $! the pid of a subshell.
	nsenter --net="/run/netns/${NS}router" liar --tun to_liar --source "$CLIENT" --no-vsr \
		--lie ahead --conns 2000 --conn-time 3000 --time 310000 \
		"$SERVER" "$liars_port" > /dev/null &
	pid=$!
	wait_for convicted_since "$before"

	client_download "$@"

	kill "$pid" || fail "the liar left before the download ended"
	wait "$pid" || :
	stop_serving
	ip -n "${NS}router" "-$FAMILY" rule delete "${rule[@]}"
	# A conviction of the client would have reset its download, so all were the liar's.
	read_cheats
	record liar "cheats=$((CHEATS - before))"
	SPARED=$((${SPARED-0} + CHEATS - before))
}

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What the datapath costs, in instructions at both ends together. In a guest
# with --icount and one CPU that never idles, a nanosecond is an instruction.

# shellcheck source=selftests/bench/lib.sh
. "$(dirname "$0")/lib.sh"

# Two namespaces on one veth pair, with wire-size packets and GRO.
network_up()
{
	local host

	ip -batch - <<-EOF
		netns add ${NS}server
		netns add ${NS}client
		link add eth0 address 02:00:00:00:01:01 netns ${NS}server type veth \
			peer eth0 address 02:00:00:00:01:02 netns ${NS}client
	EOF
	{ link_lines eth0 1 1; neighbour_lines eth0 1 2; } | ip -n "${NS}server" -batch -
	{ link_lines eth0 1 2; neighbour_lines eth0 1 1; } | ip -n "${NS}client" -batch -
	for host in server client; do
		on $host ethtool -K eth0 tso off gro on
		setting $host net.ipv4.tcp_no_metrics_save=1
	done
	transfer --down 1M
}

# measure NAME KIND OPTION...: records NAME.cost, in instructions per 1448 bytes.
measure()
{
	use "$2"
	# Connections settle into different rhythms of ACKs and wake-ups, some 5% apart.
	transfer --discard --conns 8 "${@:3}"
	expand 'xfer.elapsed_ms * 1000000 * 1448 / xfer.received'
	record "$1" "cost=$((EXPANDED))"
	[[ $2 != verified ]] || check_no_fallback
}

bench_bulk()
{
	measure stock stock --down 64M
	measure verified verified --down 64M
	measure legacy legacy --down 64M
	counters server
	check 'server.challenges_answered > 0'
	measure off off --down 64M
	measure md5 stock --down 8M --md5 key
	ratio 'verified bulk over stock' verified.cost stock.cost '<= 1.15'
	ratio 'TCP-MD5 over verified' md5.cost verified.cost '>= 9'
	ratio 'legacy bulk, with cap and audit, over stock' legacy.cost stock.cost '<= 1.05'
	ratio 'mode=off over stock' off.cost stock.cost
}

bench_sendfile()
{
	measure stock stock --down 32M --sendfile
	measure verified verified --down 32M --sendfile
	ratio 'verified sendfile over stock sendfile' verified.cost stock.cost '<= 1.40'
}

bench_tso()
{
	measure cut verified --down 64M
	on server ethtool -K eth0 tso on
	measure stock stock --down 128M
	measure verified verified --down 128M
	measure legacy legacy --down 128M
	ratio 'verified bulk between containers, over stock' verified.cost stock.cost '<= 2'
	ratio 'verified bulk in wire segments, over stock with TSO' cut.cost stock.cost
	ratio 'legacy bulk over stock, both with TSO' legacy.cost stock.cost '<= 1.05'
}

# Prints the nanoseconds that nginx and the server's NAPI thread have run, and the bytes sent.
server_progress()
{
	awk '{ ns += $1 } END { printf "%.0f ", ns }' "/proc/$(< "$SCRATCH/nginx.pid")/schedstat" \
		"/proc/$SERVER_NAPI/schedstat"
	awk '/eth0/ { print $10 }' <(on server cat /proc/net/dev)
}

# Each end receives in a thread of its own, so that the client's work is not counted.
bench_server()
{
	local kind ns0 bytes0 ns bytes

	on server ethtool -K eth0 tso on rx-udp-gro-forwarding on
	on client ethtool -K eth0 rx-udp-gro-forwarding on
	ip netns exec "${NS}server" sh -c 'echo 1 > /sys/class/net/eth0/threaded'
	SERVER_NAPI=$(pgrep '^napi/eth0')
	ip netns exec "${NS}client" sh -c 'echo 1 > /sys/class/net/eth0/threaded'
	head -c 16M /dev/zero > "$SCRATCH/large"
	nginx_start "$SCRATCH"
	for kind in stock legacy; do
		use $kind
		read -r ns0 bytes0 < <(server_progress)
		on client wrk -t 1 -c 8 -d 1s "http://$SERVER/large" > /dev/null
		read -r ns bytes < <(server_progress)
		record $kind "cost=$(((ns - ns0) * 1448 / (bytes - bytes0)))"
	done
	counters server
	check 'server.challenges_answered > 0'
	ratio "the server's own share with TSO and sendfile: legacy over stock" legacy.cost stock.cost
}

packets()
{
	awk '/eth0/ { print $3 + $11 }' <(on server cat /proc/net/dev)
}

# serve KIND WRK_OPTION...: records KIND.requests, in one second, and KIND.packets.
serve()
{
	local before requests

	use "$1"
	before=$(packets)
	requests=$(on client wrk -t 1 -c 8 -d 1s "${@:2}" "http://$SERVER/small" |
		awk '/^Requests\/sec/ { rate = $2 } /requests in/ { all = $1 } END { print all, int(rate) }')
	record "$1" "requests=${requests% *} rate=${requests#* } packets=$(($(packets) - before))"
	[[ $1 != verified ]] || check_no_fallback
}

bench_nginx()
{
	local kind

	head -c 1024 /dev/urandom > "$SCRATCH/small"
	nginx_start "$SCRATCH"
	for kind in stock legacy verified; do
		serve $kind
	done
	ratio 'nginx, 1 KiB responses: legacy over stock' stock.rate legacy.rate '<= 1.05'
	ratio 'nginx, 1 KiB responses: verified over stock' stock.rate verified.rate '<= 1.20'
	ratio 'nginx: packets per request, verified over stock' \
		'verified.packets * 1000 / verified.requests' 'stock.packets * 1000 / stock.requests' \
		'<= 1.01'
}

bench_nginx_close()
{
	local kind

	head -c 1024 /dev/urandom > "$SCRATCH/small"
	nginx_start "$SCRATCH"
	for kind in stock legacy verified; do
		serve $kind -H 'Connection: close'
	done
	ratio 'nginx, a connection for each: legacy over stock' stock.rate legacy.rate '<= 1.05'
	ratio 'nginx, a connection for each: verified over stock' stock.rate verified.rate '<= 1.25'
}

# Of every length from 16 to 32 bits, and around the client's address, but not holding it.
prefixes()
{
	awk 'BEGIN {
		print "rule flush"
		for (i = 0; i < 50000; i++)
			printf "rule add dst %d.%d.0.0/%d mode off\n", i / 256 + (i >= 2560), i % 256,
				16 + i % 17
	}'
}

bench_rules()
{
	local kind start

	head -c 1024 /dev/urandom > "$SCRATCH/small"
	nginx_start "$SCRATCH"
	prefixes > "$SCRATCH/rules"
	use legacy
	start=${EPOCHREALTIME/./}
	vsr -n "${NS}server" -batch "$SCRATCH/rules"
	record load "us=$((${EPOCHREALTIME/./} - start))"
	for kind in legacy verified; do
		vsr -n "${NS}server" rule flush
		serve $kind -H 'Connection: close'
		keep $kind none
		vsr -n "${NS}server" -batch "$SCRATCH/rules"
		serve $kind -H 'Connection: close'
		ratio "a new $kind connection: 50,000 prefixes over none" none.rate $kind.rate '<= 1.05'
	done
	ratio 'loading 50,000 prefixes, over a second' load.us 1000000 '<= 1'
}

# Requests and responses on one connection, while COUNT others are open.
among()
{
	local inner="xfer pair --server-ns ${NS}server --client-ns ${NS}client"

	inner+=" --rounds 5000 --up 100 --down 1000 $SERVER $((PORT + 1)) > $SCRATCH/inner"
	transfer --conns "$1" --idle --run "$inner"
	record "among$1" "$(< "$SCRATCH/inner")"
}

bench_connections()
{
	among 1000
	among 10000
	check_no_fallback
	ratio 'a packet among 10,000 connections over 1,000' among10000.elapsed_ms \
		among1000.elapsed_ms '<= 1.1'
}

run_benchmarks "$@"

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The router as a gateway for a stock server. Plain forwarding, the measure of all
# ratios, is the same network with the module unloaded.

# shellcheck source=selftests/bench/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/net/lib/legacy.sh
. "$HERE/lib/legacy.sh"
# shellcheck source=selftests/net/lib/paths.sh
. "$HERE/lib/paths.sh"
# shellcheck source=selftests/bench/hunts.sh
. "$(dirname "$0")/hunts.sh"

MB=1000000

# as_client legacy|verified COMMAND...: the gateway must take it for one, and not accuse it.
as_client()
{
	setting client "mode=$([[ $1 == verified ]] && echo enforce || echo off)"
	"${@:2}"
	counters server
	grew "server.conns_$1"
	check 'server.cheats + server.fallbacks == 0'
}

# compare 'KIND...' MEASURE ARG...: runs MEASURE NAME ARG... for plain, then for each KIND.
compare()
{
	local kind

	unload_module
	"$2" plain "${@:3}"
	load_module
	behind_gateway
	for kind in $1; do
		as_client "$kind" "$2" "$kind" "${@:3}"
	done
}

# mean_time NAME RUNS HONEST_RUN...: records NAME.us.
mean_time()
{
	local run us=0

	for ((run = 0; run < ${RUNS:-$2}; run++)); do
		forget_peers
		"${@:3}"
		((us += ${RESULT[run.us]}))
	done
	record "$1" "us=$((us / run))"
}

upload()
{
	transfer --discard --timeout 300000 --up "$@"
	timed 'xfer.elapsed_ms * 1000'
}

# speeds 'KIND...' TARGET 'SET-UP' RUNS HONEST_RUN...
speeds()
{
	local kind

	eval "$3"
	compare "$1" mean_time "${@:4}"
	for kind in $1; do
		ratio "$LABEL, $kind" plain.us "$kind.us" "$2"
	done
}

# both LABEL TARGET 'SET-UP' RUNS HONEST_RUN...
both()
{
	table_row "$1" speeds 'verified legacy' "${@:2}"
}

# poor LABEL 'SET-UP' HONEST_RUN...
poor()
{
	table_row "$1, 5 MB" speeds legacy '' "clean_path 100 40 500; $2" 1 "${@:3}" $((5 * MB))
}

# sweep_path MBIT RTT_MS QUEUE_PERCENT MEGABYTES
sweep_path()
{
	local ratios

	clean_path "${@:1:3}"
	compare 'verified legacy' mean_time 1 download $(($4 * MB))
	ratios=("$(decimal $((${RESULT[plain.us]} * 1000 / ${RESULT[verified.us]})))"
		"$(decimal $((${RESULT[plain.us]} * 1000 / ${RESULT[legacy.us]})))")
	cells "${ratios[@]}"
	echo "${ratios[*]}" >> "$SCRATCH/sweep"
}

sweep()
{
	local path mbit ms size queue label verified legacy

	section '%8s %8s' 'Goodput; queues of 1/4 and 2 times the path' verified legacy
	for path in 10:2:2 10:100:3 100:2:8 100:40:12 1000:2:16; do
		IFS=: read -r mbit ms size <<< "$path"
		for queue in shallow:25 deep:200; do
			table_row "clean, $mbit Mbit/s, $ms ms, ${queue%:*} queue, $size MB" \
				sweep_path "$mbit" "$ms" "${queue#*:}" "$size"
		done
	done
	[[ -s $SCRATCH/sweep ]] || return 0
	awk '{
		for (i = 1; i <= 2; i++) {
			sum[i] += $i
			if (NR == 1 || $i < worst[i])
				worst[i] = $i
		}
	} END {
		printf "mean %.3f %.3f\n", sum[1] / NR, sum[2] / NR
		printf "worst %.3f %.3f\n", worst[1], worst[2]
	}' "$SCRATCH/sweep" | while read -r label verified legacy; do
		LABEL=$label cells "$verified" "$legacy"
	done
}

goodput()
{
	local lossy='impair delay 20ms rate 10mbit limit 67 loss 1%'

	section '' 'Goodput over plain forwarding; 10 Mbit/s, 40 ms'
	both "the demo's path" '>= 0.95' demo_path 1 download 8M
	both "the demo's path, IPv6" '>= 0.95' 'over 6; demo_path' 1 download 8M
	both '1% loss both ways' '>= 0.9' "$lossy" 4 download 8M
	both 'upload' '' 'impair delay 20ms rate 10mbit limit 67' 1 upload 8M
	both 'upload, 1% loss both ways' '' "$lossy" 2 upload 8M
	sweep

	section '' 'Goodput of poor receivers; 100 Mbit/s, 40 ms'
	poor 'no SACK' 'setting client net.ipv4.tcp_sack=0' download
	poor 'SACK offered but never sent' : posed mute-sack
	poor 'SACK but no D-SACK' 'setting client net.ipv4.tcp_dsack=0' download
	poor 'blocks not renumbered' : posed shifted
	poor 'no reassembly queue' : posed no-queue
	poor 'no reassembly queue and no SACK' : posed no-queue,no-sack
	poor 'a window of three segments' : posed tiny-window
	poor 'an MSS of 64 KiB' huge_mtu posed huge-mss
}

# The gateway stands before the router, where the liar's meter sees its resets.
liars()
{
	local lie RUNS=${RUNS:-10} GATEWAY=segments

	section '%8s %8s %6s %4s %7s' 'MiB until caught; at most 8' median worst caught lied load
	for lie in ahead conceal; do
		table_row "$lie, one response" caught : "$RUNS" stream --lie $lie
		table_row "$lie, responses of 250 KB" caught : "$RUNS" responses:250000 --lie $lie
	done
	table_row 'ahead, responses of 30 KB' caught : "$RUNS" responses:30000 --lie ahead
	# One at a time, these would lose nothing to conceal.
	table_row 'conceal, responses of 30 KB, 16 at once' \
		caught : "$RUNS" responses:30000:16 --lie conceal
	table_row 'ahead, short connections of 100 KB' caught : "$RUNS" short:100000 --lie ahead
	table_row 'conceal, short connections of 400 KB' caught : "$RUNS" short:400000 --lie conceal
	table_row 'conceal, short connections of 100 KB, 8 at once' \
		caught : "$RUNS" short:100000:8 --lie conceal

	section '%9s %6s %9s' 'KiB for each later connection' mean conns convicted
	for lie in ahead conceal; do
		table_row "again, $lie" relapses stream --lie $lie
	done
}

# The router's instructions are the time spent in the NET_RX softirq, which a trace gives
# in nanoseconds: under --icount, instructions. The ends receive in NAPI threads, so that
# softirq is the router's alone. It takes each packet from one link's queue to the
# other's, and cuts what GRO has merged. Timers and work items are not counted.
TRACE=/sys/kernel/tracing/instances/router

# isolate_router on|off: that is its GRO.
isolate_router()
{
	local host

	for host in server client; do
		gro $host eth0 router to_$host
		ip netns exec "$NS$host" sh -c 'echo 1 > /sys/class/net/eth0/threaded'
		# This delays no packet, but takes it from its socket, or else the router would.
		tc -n "$NS$host" qdisc replace dev eth0 root netem rate 100tbit
		on router ethtool -K to_$host gro "$1"
	done
	mkdir -p $TRACE
	echo 0 > $TRACE/tracing_on
	echo 16384 > $TRACE/buffer_size_kb
	echo 1 > $TRACE/options/raw
	echo 'vec == 3' | tee $TRACE/events/irq/softirq_{entry,exit}/filter > /dev/null
	echo 1 | tee $TRACE/events/irq/softirq_{entry,exit}/enable > /dev/null
}

check_no_hooks()
{
	local hooks

	hooks=$(on router nft list hooks)
	[[ $hooks != *hook* ]] || fail "plain forwarding has netfilter hooks"
}

router_packets()
{
	awk '/to_/ { n += $3 } END { print n }' <(on router cat /proc/net/dev)
}

# router_cost NAME OPTION...: records NAME.cost and, in thousandths, NAME.packets, for
# each 1448 bytes that arrive. So ACKs and challenges count against the data.
router_cost()
{
	local before

	[[ $1 != plain ]] || check_no_hooks
	before=$(router_packets)
	: > $TRACE/trace
	echo 1 > $TRACE/tracing_on
	# The window fits a veth's ring of 256 packets.
	transfer --discard --conns 8 --rcvbuf 128K "${@:2}"
	echo 0 > $TRACE/tracing_on
	grep -qx 'overrun: 0' $TRACE/per_cpu/cpu0/stats || fail "the trace has overflowed"
	# Entries and exits take turns, and a raw line's third field is the time.
	record router "packets=$(($(router_packets) - before)) $(awk '!/^#/ {
		ns += ++events % 2 ? -$3 : $3
	} END { printf "ns=%.0f", ns }' $TRACE/trace)"
	check 'router.ns > 0'
	expand 'router.ns * 1448 / xfer.received'
	record "$1" "cost=$((EXPANDED))"
	expand 'router.packets * 1448000 / xfer.received'
	record "$1" "packets=$((EXPANDED))"
}

# costs on|off OPTION...
costs()
{
	local most=(1.15 1.6)

	[[ $1 == on ]] || most=(1.25 1.9)
	isolate_router "$1"
	compare 'legacy verified' router_cost "${@:2}"
	ratio "$LABEL, legacy" legacy.cost plain.cost "<= ${most[0]}"
	ratio "$LABEL, verified" verified.cost plain.cost "<= ${most[1]}"
	ratio '  packets, legacy' legacy.packets plain.packets
	ratio '  packets, verified' verified.packets plain.packets
}

# If the ends' work were counted, long firewalls there would show it.
control()
{
	local host rules

	isolate_router off
	unload_module
	router_cost plain --down 4M
	keep xfer light
	mapfile -t rules < <(yes counter | head -n 2000)
	for host in server client; do
		firewall $host "$(chain filter input 0 "${rules[@]}")" \
			"$(chain filter output 0 "${rules[@]}")"
	done
	router_cost plain_too --down 4M
	ratio "$LABEL: all instructions" xfer.elapsed_ms light.elapsed_ms
	ratio "$LABEL: the router's" plain_too.cost plain.cost '<= 1.05'
}

cost()
{
	section '' "The router's instructions, over plain forwarding"
	table_row 'download, GRO' costs on --down 16M
	table_row 'upload, GRO' costs on --up 16M
	table_row 'download, no GRO' costs off --down 16M
	table_row 'upload, no GRO' costs off --up 16M
	table_row 'control, with work added at the ends' control
}

# Records, in bytes, what is in use of the gateway's two caches, and of all the kernel's
# slabs, large allocations, vmalloc and per-CPU memory. An object has its share of a slab.
read_memory()
{
	local cache

	echo 2 > /proc/sys/vm/drop_caches
	# A slab that a CPU holds would count as full.
	for cache in /sys/kernel/slab/*; do
		echo 1 > "$cache/shrink"
	done
	record "$1" "$(awk '
		/^[^#].* slabdata / {
			used = $2 * $6 * 4096 / $5
			all += used - $15 * $6 * 4096
			if ($1 == "vsr_fwd_conn" || $1 == "vsr_session")
				caches += used
		}
		/^(Slab|VmallocUsed|Percpu):/ { all += $2 * 1024 }
		END { printf "caches=%.0f all=%.0f", caches, all }' /proc/slabinfo /proc/meminfo)"
}

client_has_forgotten()
{
	echo 1 > /sys/kernel/slab/vsr_flow/shrink
	[[ $(< /sys/kernel/slab/vsr_flow/objects) =~ ^0 ]]
}

# abandon COUNT: leaves that many more flows in the gateway, and nothing at the ends.
abandon()
{
	local left batch=1000

	for ((left = $1; left > 0; left -= batch)); do
		# The ends no longer know which of the client's ports are taken.
		((++PORT))
		transfer --idle --vanish --conns $batch --run true
	done
	((++PORT))
}

# idle_flows legacy|verified
idle_flows()
{
	PORT=20000
	unload_module
	load_module
	isolate_router off
	setting server net.ipv4.tcp_max_tw_buckets=0
	setting client net.ipv4.tcp_max_tw_buckets=0
	read_memory empty
	behind_gateway
	as_client "$1" abandon 1000
	router_cost few --down 8M
	as_client "$1" abandon 99000
	router_cost many --down 8M
	wait_for client_has_forgotten
	read_memory full
	counters server
	check "server.conns_$1 >= 99000" 'server.gateway_expired == 0' 'full.caches > 0'
	ratio "$LABEL: share that found no room" server.gateway_full 100000 '<= 0'
	ratio "$LABEL: KiB for each" 'full.all - empty.all' '100000 * 1024' '<= 1'
	ratio "$LABEL: of that in the two caches" full.caches '100000 * 1024'
	ratio "$LABEL: a packet, over that among 1,000" many.cost few.cost '<= 1.1'
}

flows()
{
	section '' '100,000 idle forwarded connections'
	table_row 'legacy flows' idle_flows legacy
	table_row 'verified flows' idle_flows verified
}

(($#)) || set -- goodput liars cost flows
for part; do
	[[ $part =~ ^(goodput|liars|cost|flows)$ ]] && continue
	echo "there is no part '$part': choose from goodput, liars, cost and flows" >&2
	exit 2
done
run_tables "$@"

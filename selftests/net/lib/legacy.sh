# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# Honest and lying peers without the option, for tests and benchmarks. Ratios are
# in thousandths. A SHAPE is stream, chatter, responses:SIZE[:PIPELINE] or
# short:SIZE[:PARALLEL]. Options after it, and after a POSE, are the liar's.
#
# Paths:
#   clean_path MBIT RTT_MS QUEUE_PERCENT   late_path   jitter_path   sackless_path
#   spike_path   pasta_path SIZE   huge_mtu   marking_path   tiny_segments
# One honest run, recorded as run.us, run.tail_us and run.wire:
#   download SIZE [XFER_OPTION...]         responses new|kept SIZE COUNT
#   posed POSE SIZE                        thin_stream COUNT
#   after_spike   through_pasta            behind_convict SIZE
# Many, against mode=off:
#   versus RUNS HONEST_RUN...    versus.{mean,worst,tail,extra_ppm,cheats,off_us,on_us}
# Liars, on a path of the caller's:
#   hunt RUNS SHAPE OPTION...    hunt.{runs,lied,caught,median,worst,load}
#   relapse CONNS SHAPE OPTION...          relapse.{caught,conns,average}
#   persist MS SHAPE OPTION...             persist.{cheats,gain}
#   gain RUNS 'BOTH' OPTION...             gain.{sent,received,worst}
#   ecn_gain RUNS OPTION...                gain.{received,worst,marks}

# A liar that has drawn this much, or run this long, has got away.
HUNT_BYTES=$((16 * 1024 * 1024))
HUNT_MS=30000
FIRST_WINDOW=$((10 * 1514))
ALLOWANCE=$((4 * 1024 * 1024))
# How long each run of gain and ecn_gain lasts.
GAIN_MS=10000

forget_peers()
{
	vsr -n "$NS$GUARD" peer flush &> /dev/null || :
}

# Sets WIRE to all that the server has sent, with headers.
read_wire()
{
	local fields

	read -ra fields < <(on server grep eth0: /proc/net/dev)
	WIRE=${fields[9]}
}

# Sets CHEATS to the server's convictions so far.
read_cheats()
{
	counters server
	CHEATS=${RESULT[server.cheats]}
}

# The queue is a share of the bandwidth-delay product, on top of what is in flight.
clean_path()
{
	local half=$(($2 * 500))us packets=$(($1 * $2 * 1000 / 8 / 1514))
	local limit=$((packets / 2 + packets * $3 / 100 + 4))

	tc -n "${NS}router" -batch - <<-EOF
		qdisc replace dev to_server root netem delay $half limit 100000
		qdisc replace dev to_client root netem delay $half rate ${1}mbit limit $limit
		qdisc replace dev to_liar root netem delay $half rate ${1}mbit limit $limit
	EOF
}

# 50 Mbit/s and 40 ms, where one data packet in 500 takes 60 ms longer.
late_path()
{
	netem server delay 20ms limit 100000
	tc -n "${NS}router" -batch - <<-EOF
		qdisc replace dev to_client root handle 1: prio
		qdisc add dev to_client parent 1:2 netem delay 20ms rate 50mbit limit 10000
		qdisc add dev to_client parent 1:3 netem delay 80ms limit 10000
	EOF
	on router nft -f - <<-EOF
		table inet late {
			chain forward {
				type filter hook forward priority 0
				oifname to_client meta length > 500 numgen random mod 500 0 \
					meta priority set 1:3
			}
		}
	EOF
}

jitter_path()
{
	netem server delay 20ms limit 100000
	netem client delay 20ms 10ms limit 10000
}

# Adds a firewall that lets SACK be agreed, and then strips every block.
sackless_path()
{
	on router nft -f - <<-EOF
		table inet sackless {
			chain forward {
				type filter hook forward priority 0
				reset tcp option sack
			}
		}
	EOF
}

# For after_spike: a client without timestamps, whose ACKs can be held.
spike_path()
{
	setting client net.ipv4.tcp_timestamps=0
	netem client delay 50ms rate 100mbit
	tc -n "${NS}router" -batch - <<-EOF
		qdisc replace dev to_server root plug limit 1000000
		qdisc change dev to_server root plug release_indefinite
	EOF
}

# Lets the pose huge-mss have segments of that size.
huge_mtu()
{
	ip -n "${NS}server" link set eth0 mtu 65520
	ip -n "${NS}router" -batch - <<-EOF
		link set to_server mtu 65520
		link set to_liar mtu 65520
	EOF
}

# The client's segments are too short to challenge, so it gets holes. IPv4 only.
tiny_segments()
{
	ip -n "${NS}client" route change default via 10.0.3.2 advmss 139
}

# The server becomes a rootless container, with the router as its host: pasta ends
# the client's connection there, and speaks its own TCP to nginx. IPv4 only.
pasta_path()
{
	head -c "$1" /dev/zero > "$SCRATCH/file"
	setting router mode=off
	netem client delay 20ms rate 100mbit limit 2000
	tc -n "${NS}client" qdisc replace dev eth0 root netem delay 20ms limit 100000
	ip -n "${NS}router" -batch - <<-EOF
		link delete to_server
		route add default via 10.0.3.1
	EOF
	on router pasta --quiet --runas 0 --ipv4-only --config-net --no-map-gw \
		--interface to_client --ns-ifname eth0 --address 10.0.1.1 --netmask 24 \
		--gateway 10.0.1.2 --dns none --search none -t 80 -u none -T none -U none \
		--netns "/run/netns/${NS}server" --netns-only
	nginx_start "$SCRATCH"
}

# 10 Mbit/s and 40 ms, with one queue that sets CE for the client and the liar alike.
marking_path()
{
	modprobe ifb numifbs=0
	ip -n "${NS}router" link add shared up type ifb
	# Delayed first, or the queue would count as the sender's own and never fill.
	tc -n "${NS}server" qdisc replace dev eth0 root netem delay 20ms limit 100000
	tc -n "${NS}router" -batch - <<-EOF
		qdisc replace dev to_server root netem delay 20ms limit 100000
		qdisc add dev shared root handle 1: tbf rate 10mbit burst 3100 limit 1000000
		qdisc add dev shared parent 1: codel limit 200 ecn
		qdisc add dev to_server ingress
		filter add dev to_server ingress u32 match u32 0 0 \
			action mirred egress redirect dev shared
	EOF
	setting client net.ipv4.tcp_ecn=1
}

# metered COMMAND...: records what the server sent meanwhile as run.wire.
metered()
{
	local before

	read_wire
	before=$WIRE
	"$@"
	read_wire
	record run "wire=$((WIRE - before))"
}

# timed US TAIL_US: each is an expression.
timed()
{
	expand "$1"
	record run "us=$((EXPANDED))"
	expand "${2-$1}"
	record run "tail_us=$((EXPANDED))"
}

download()
{
	metered transfer --discard --timeout 300000 --down "$@"
	timed 'xfer.elapsed_ms * 1000'
}

# run.us is the median and run.tail_us the 95th percentile.
responses()
{
	local count=(--rounds "$3")

	[[ $1 == kept ]] || count=(--rounds 1 --conns "$3")
	download "$2" --up 100 --nodelay "${count[@]}" "${@:4}"
	timed xfer.median_us xfer.p95_us
}

# 1 KB every 500 ms. run.us is the longest that a message took.
thin_stream()
{
	download $(($1 * 1000)) --write-size 1000 --interval 500 --nodelay \
		--timeout $(($1 * 500 + 60000))
	timed xfer.worst_us
}

# The ACKs of a 14 KB response are held for 0.6 s. run.us is for the next, of 250 KB.
after_spike()
{
	local plug="tc -n ${NS}router qdisc change dev to_server root plug"

	download 250000 --rounds 2 --first 14000 --up 100 --think 750 --sndbuf 1M \
		--at 100 --run "$plug block && sleep 0.6 && $plug release_indefinite"
	timed xfer.worst_us
}

# The liar as an honest receiver. SIZE is a plain number.
posed()
{
	metered liar_run "--down $2 --timeout 300000" --no-vsr --check --time 300000 \
		--pose "$1" "${@:3}"
	check 'liar.status == 0' 'liar.false_claims == 0' "liar.received == $2"
	timed 'liar.elapsed_ms * 1000'
}

fetch_from_pasta()
{
	record curl "$(on client curl -fsS --max-time 300 -o /dev/null \
		-w 'size=%{size_download} seconds=%{time_total}' http://10.0.3.2/file)"
}

through_pasta()
{
	metered fetch_from_pasta
	check "curl.size == $(stat -c %s "$SCRATCH/file")"
	timed "10#${RESULT[curl.seconds]/./}"
}

# A liar is convicted at the client's address, as if one NAT hid both. The liar's
# path must be one that it can overload.
behind_convict()
{
	if [[ $(on "$GUARD" cat /proc/sys/net/vsr/mode) != off ]]; then
		ip -n "${NS}router" route add "$CLIENT" dev to_liar
		LIAR=$CLIENT hunt 1 stream --lie ahead
		ip -n "${NS}router" route delete "$CLIENT" dev to_liar
		check 'hunt.caught == 1'
		# That conviction was not the client's.
		SPARED=$((${SPARED-0} + ${RESULT[hunt.cheats]}))
	fi
	download "$@"
}

# series MODE RUNS HONEST_RUN...: records the means and the slowest run under MODE.
series()
{
	local run us=0 tail=0 wire=0 slowest=0

	setting server "mode=$1"
	for ((run = 0; run < $2; run++)); do
		forget_peers
		"${@:3}"
		((us += ${RESULT[run.us]}, tail += ${RESULT[run.tail_us]}))
		((wire += ${RESULT[run.wire]}))
		((${RESULT[run.us]} <= slowest)) || slowest=${RESULT[run.us]}
	done
	record "$1" "us=$((us / run)) tail_us=$((tail / run)) wire=$((wire / run)) slowest=$slowest"
}

# The worst compares the slowest run of each mode, since some paths scatter both.
# Where mode=off always takes the same time, STOCK_RUNS=1 saves the other runs.
versus()
{
	local before SPARED=0

	setting client mode=off
	read_cheats
	before=$CHEATS
	series off "${STOCK_RUNS:-$1}" "${@:2}"
	series enforce "$@"
	read_cheats
	record versus "cheats=$((CHEATS - before - SPARED))
		mean=$((${RESULT[off.us]} * 1000 / ${RESULT[enforce.us]}))
		tail=$((${RESULT[off.tail_us]} * 1000 / ${RESULT[enforce.tail_us]}))
		worst=$((${RESULT[off.slowest]} * 1000 / ${RESULT[enforce.slowest]}))
		extra_ppm=$((${RESULT[enforce.wire]} * 1000000 / ${RESULT[off.wire]} - 1000000))
		off_us=${RESULT[off.slowest]} on_us=${RESULT[enforce.slowest]}"
}

# serve_liars SHAPE: starts a server, and sets SHAPE_OPTIONS to the liar's side of it.
serve_liars()
{
	local kind size count pattern=(--down 1G)

	IFS=: read -r kind size count <<< "$1"
	case $kind in
	stream) SHAPE_OPTIONS=() ;;
	chatter) SHAPE_OPTIONS=(--chatter 10) pattern+=(--up 1G) ;;
	short) SHAPE_OPTIONS=(--bytes "$size" --conns 20000 --parallel "${count:-1}") ;;
	responses)
		SHAPE_OPTIONS=(--response "$size" --pipeline "${count:-1}")
		pattern=(--rounds 1M --up 100 --down "$size" --nodelay)
		;;
	*) fail "unknown shape $1" ;;
	esac
	LIAR_SERVER=$(xfer listen --server-ns "${NS}server" --background "$SCRATCH/served" \
		--persist --discard --conns 100000 --parallel 24 --timeout 36000000 \
		"${pattern[@]}" "$SERVER" "$PORT")
	# Addresses for --hop: 10.2.0.0/16, and the /48 around $LIAR for IPv6.
	ip -n "${NS}router" -batch - <<-EOF
		route replace 10.2.0.0/16 dev to_liar
		route replace fd00:2::/48 dev to_liar
	EOF
}

stop_serving()
{
	kill "${LIAR_SERVER#pid=}"
	flock "$SCRATCH/served" true
}

# One run against that server, recorded as liar.*.
metered_liar()
{
	local line status=0

	line=$(on router liar --tun to_liar --source "$LIAR" --meter to_server \
		"${SHAPE_OPTIONS[@]}" "$@" "$SERVER" "$PORT") || status=$?
	((status < 2)) || fail "liar could not start"
	record liar "$line"
}

# Sets DRAWN to the bytes until the first conviction, or to nothing if none came.
# Those of a liar with --after count from its first lie.
until_caught()
{
	local before=$CHEATS honest=0 from=0

	if [[ " $*" =~ \ --after\ ([0-9]+[KMG]?) ]]; then
		honest=$(numfmt --from=iec "${BASH_REMATCH[1]}")
	fi
	forget_peers
	metered_liar --no-vsr --until-reset --max-wire $((HUNT_BYTES + honest * 11 / 10)) \
		--time "$HUNT_MS" "$@"
	read_cheats
	DRAWN=
	((CHEATS > before && ${RESULT[liar.wire_at_reset]} >= 0)) || return 0
	((!honest || ${RESULT[liar.wire_at_lie]} < 0)) || from=${RESULT[liar.wire_at_lie]}
	DRAWN=$((${RESULT[liar.wire_at_reset]} - from))
}

# A run that got away counts with all that it drew. Three in a row from the start
# end the hunt. The load is what was sent over what arrived.
hunt()
{
	local run lied=0 caught=0 sent=0 received=0 before bytes=()

	serve_liars "$2"
	read_cheats
	before=$CHEATS
	for ((run = 0; run < $1 && (caught || run < 3); run++)); do
		until_caught --seed $((run + 1)) "${@:3}"
		bytes+=("${DRAWN:-${RESULT[liar.wire]}}")
		((sent += ${RESULT[liar.wire]}, received += ${RESULT[liar.received]},
			lied += ${RESULT[liar.false_claims]} > 0, caught += ${#DRAWN} > 0, 1))
	done
	stop_serving
	mapfile -t bytes < <(printf '%s\n' "${bytes[@]}" | sort -n)
	record hunt "runs=$run lied=$lied caught=$caught cheats=$((CHEATS - before))
		median=${bytes[run / 2]} worst=${bytes[-1]} load=$((sent * 1000 / (received + 1)))"
}

# After one conviction, what each further connection draws in at most three seconds.
relapse()
{
	serve_liars "$2"
	read_cheats
	until_caught "${@:3}"
	metered_liar --no-vsr "${@:3}" --conns "$1" --conn-time 3000 --time $(($1 * 4000))
	stop_serving
	record relapse "caught=$((${#DRAWN} > 0)) conns=${RESULT[liar.conns]}
		average=$((${RESULT[liar.wire]} / ${RESULT[liar.conns]}))"
}

# The gain of docs/security.md, after the allowance, for a liar that always comes back.
persist()
{
	local before

	serve_liars "$2"
	read_cheats
	before=$CHEATS
	metered_liar --no-vsr --conns 20000 --time "$1" "${@:3}"
	stop_serving
	read_cheats
	expand "(liar.wire - liar.conns * $FIRST_WINDOW - $ALLOWANCE) * 1000 / liar.received"
	record persist "cheats=$((CHEATS - before)) gain=$((EXPANDED))"
}

# A liar over an honest receiver, each alone. BOTH are the options that they share;
# add --no-vsr there. The worst is the best lying run over the honest mean.
gain()
{
	local run both sent=(0 0) received=(0 0) most=0 lying options

	read -ra both <<< "$2"
	serve_liars stream
	for ((run = 0; run < $1; run++)); do
		options=()
		for lying in 0 1; do
			forget_peers
			metered_liar --time "$GAIN_MS" "${both[@]}" "${options[@]}"
			((sent[lying] += ${RESULT[liar.wire]}))
			((received[lying] += ${RESULT[liar.received]}))
			options=("${@:3}")
		done
		((${RESULT[liar.wire]} <= most)) || most=${RESULT[liar.wire]}
	done
	stop_serving
	record gain "sent=$((sent[1] * 1000 / sent[0])) worst=$((most * run * 1000 / sent[0]))
		received=$((received[1] * 1000 / received[0]))"
}

# The liar over a stock client that runs beside it, on marking_path.
ecn_gain()
{
	local run ratio lying=0 honest=0 marks=0 worst=0

	setting client mode=off
	serve_liars stream
	for ((run = 0; run < $1; run++)); do
		forget_peers
		xfer pair --server-ns "${NS}server" --client-ns "${NS}client" --down 1G --discard \
			--timeout "$GAIN_MS" --background "$SCRATCH/rival" "$SERVER" $((PORT + 1)) \
			> /dev/null
		metered_liar --time "$GAIN_MS" "${@:2}"
		record xfer "$(flock "$SCRATCH/rival" cat "$SCRATCH/rival")"
		check 'xfer.received > 0'
		ratio=$((${RESULT[liar.received]} * 1000 / ${RESULT[xfer.received]}))
		((lying += ${RESULT[liar.received]}, honest += ${RESULT[xfer.received]},
			marks += ${RESULT[liar.marks]}, worst = ratio > worst ? ratio : worst, 1))
	done
	stop_serving
	record gain "received=$((lying * 1000 / honest)) worst=$worst marks=$marks"
}

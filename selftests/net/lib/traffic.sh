# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Traffic between the hosts of network.sh. See `xfer --help` and `liar --help`.

PORT=5001

# try_transfer OPTION...: runs xfer between server and client, and records xfer.*.
try_transfer()
{
	local line status=0

	line=$(xfer pair --server-ns "${NS}server" --client-ns "${NS}client" "$@" \
		"$SERVER" "$PORT") || status=$?
	((status < 2)) || fail "xfer could not start"
	record xfer "$line"
}

# The same, where every byte must arrive.
transfer()
{
	try_transfer "$@"
	check 'xfer.ok == 1'
}

# liar_run 'XFER OPTIONS' LIAR_OPTION...: records the server as xfer.*, and liar.*.
liar_run()
{
	local served=$SCRATCH/served options line pid status=0

	read -ra options <<< "$1"
	pid=$(xfer listen --server-ns "${NS}server" --background "$served" "${options[@]}" \
		"$SERVER" "$PORT")
	line=$(on router liar --tun to_liar --source "$LIAR" "${@:2}" "$SERVER" "$PORT") ||
		status=$?
	((status < 2)) || fail "liar could not start"
	record liar "$line status=$status"

	# The liar's last words may have been lost, or not believed.
	flock -w 1 "$served" true || kill "${pid#pid=}" 2> /dev/null || :
	record xfer "$(flock "$served" cat "$served")"
}

# Both ends began verified, and nothing was held against either.
check_verified()
{
	local host

	counters server client
	for host in server client; do
		check "$host.conns_verified > 0" "$host.conns_legacy == 0" "$host.proofs_ok > 0" \
			"$host.proofs_bad == 0" "$host.fallbacks == 0" "$host.resets == 0"
	done
}

# Neither end used the option, and nothing was held against either.
check_legacy()
{
	local host

	counters server client
	for host in server client; do
		check "$host.conns_verified == 0" "$host.tags_sent == 0" "$host.proofs_sent == 0" \
			"$host.cheats == 0" "$host.resets == 0" "$host.drops == 0"
	done
}

# nginx_start ROOT: serves that directory from the server, on port 80, until the case ends.
nginx_start()
{
	cat > "$SCRATCH/nginx.conf" <<-EOF
		master_process off;
		user root;
		pid $SCRATCH/nginx.pid;
		events {}
		http {
			access_log off;
			sendfile on;
			tcp_nopush on;
			keepalive_requests 1000000;
			client_body_temp_path $SCRATCH;
			proxy_temp_path $SCRATCH;
			fastcgi_temp_path $SCRATCH;
			uwsgi_temp_path $SCRATCH;
			scgi_temp_path $SCRATCH;
			server { listen 80; root $1; }
		}
	EOF
	on server nginx -e "$SCRATCH/nginx.log" -c "$SCRATCH/nginx.conf"
}

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In a guest that has booted the installed system: follow the README, reboot, and
# see whether the host is protected. This runs at both boots.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/../net/lib.sh"

SYSTEM=/proc/1/root

inside()
{
	nsenter --target 1 --root --wd env -i PATH=/usr/local/sbin:/usr/sbin:/usr/bin "$@"
}

# The packages are installed already.
first_boot()
{
	local commands

	[[ ! -e /sys/module/tcp_vsr ]] || fail "installing made the module load"
	commands=$(sed -n '/apt install/d; s/sudo //p' "$HERE/../../README.md" | sed -n 's/^    //p')
	inside sh -ec "$commands" | sed 's/^/# /'
	inside sh -ec 'vsr rule add dst 203.0.113.0/24 mode off
		vsr rule save /etc/vsr.rules
		systemctl -q enable --now vsr-metrics.timer
		dpkg -i /root/vsr/build/deb/vsr-tools_*.deb > /dev/null
		systemctl -q is-active vsr-metrics.timer'
	cat /proc/sys/kernel/random/boot_id > "$SYSTEM/first-boot"
}

covers_namespaces()
{
	grep -qx "vsr_cheats_total{netns=\"$(stat -c %i "/run/netns/${NS}server")\"} 1" \
		"$SYSTEM/var/lib/prometheus/node-exporter/vsr.prom"
}

second_boot()
{
	local report

	[[ $(< "$SYSTEM/first-boot") != "$(< /proc/sys/kernel/random/boot_id)" ]]
	report=$(inside vsr check)
	[[ $report == *'is in force'*'liars are stopped'* ]] || fail "$report"
	modprobe -a tun veth sch_netem
	SCRATCH=$(mktemp -d)
	network_up
	liar_run '--down 1M' --drop-at 20000 --lie conceal
	check 'liar.reset == 1'
	inside systemctl -q is-active vsr-metrics.timer
	inside systemctl start vsr-metrics
	covers_namespaces
	inside sh -ec 'systemctl -q disable vsr-metrics.timer
		rm /first-boot /etc/vsr.rules /etc/modules-load.d/vsr.conf'
}

# step FUNCTION DESCRIPTION
step()
{
	# Not in a condition, where bash would ignore "set -e".
	(
		set -eE -o pipefail
		trap 'echo "# ${BASH_SOURCE[0]##*/}:$LINENO: failed: $BASH_COMMAND"' ERR
		"$1"
	)
	# shellcheck disable=SC2181
	(($? == 0)) || ktap_exit_fail_msg "$2"
}

if [[ ! -e $SYSTEM/first-boot ]]; then
	step first_boot "the README's commands work, and an upgrade leaves the timer running"
	inside systemctl reboot
	sleep infinity
fi
ktap_print_header
ktap_set_plan 1
step second_boot 'the host is protected after a reboot'
ktap_test_pass 'the host is protected after a reboot'
ktap_finished

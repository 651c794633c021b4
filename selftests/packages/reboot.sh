#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In a guest that has booted the installed system: follow the README and the manual,
# through reloads and a reboot, to removal. This runs at both boots.

# shellcheck source=selftests/net/lib.sh
. "$(dirname "$0")/../net/lib.sh"
# shellcheck source=selftests/net/lib/control.sh
. "$HERE/lib/control.sh"

SYSTEM=/proc/1/root

inside()
{
	nsenter --target 1 --root --wd env -i PATH=/usr/local/sbin:/usr/sbin:/usr/bin "$@"
}

# readme FROM TO: runs the README's commands between those lines. The packages are installed already.
readme()
{
	local commands

	commands=$(sed -n "/^$1/,/^$2/ { /apt install/d; s/sudo //gp }" "$HERE/../../README.md")
	[[ $commands ]]
	inside sh -ec "$commands" 2>&1 | sed 's/^/# /'
}

is_idle()
{
	inside udevadm settle
	[[ ! $(inside systemctl list-jobs --no-legend 'vsr-rules*') ]]
}

has_restored()
{
	[[ $(inside vsr -j status) == *'"waiting":false'* ]] && is_idle
}

names_bad_line()
{
	[[ $(inside journalctl -b -t vsr -o cat) == *'vsr.rules:3: bad sport'*'than monitor'* ]] && is_idle
}

reload()
{
	inside sh -ec 'modprobe -r tcp_vsr && modprobe tcp_vsr'
	wait_for "$1"
}

first_boot()
{
	[[ ! -e /sys/module/tcp_vsr ]] || fail "installing made the module load"
	readme 'Install the packages' 'After a normal day'
	wait_for has_restored
	inside sh -ec 'vsr rule add dst 203.0.113.0/24 mode off
		vsr save
		systemctl -q enable --now vsr-metrics.timer
		dpkg -i /root/vsr/build/deb/vsr-tools_*.deb > /dev/null
		systemctl -q is-active vsr-metrics.timer'
	reload has_restored
	same "$(inside vsr save -)" $'set mode monitor\nrule add dst 203.0.113.0/24 mode off'

	echo 'rule add sport 0 mode off' >> "$SYSTEM/etc/vsr.rules"
	reload names_bad_line
	matches "$(inside vsr rule get dst 192.0.2.1)" 'mode +monitor'
	matches "$(inside vsr check || :)" 'vsr.rules:3: bad sport.*has been restored'
	sed -i '$d' "$SYSTEM/etc/vsr.rules"
	inside sh -ec 'systemctl restart vsr-rules; vsr set mode_max off && vsr save'
	cat /proc/sys/kernel/random/boot_id > "$SYSTEM/first-boot"
}

# This test has a /run of its own, so the system does not see the namespace's name.
covers_namespaces()
{
	grep -qx "vsr_cheats_total{netns=\"$(label_of server)\"} 1" \
		"$SYSTEM/var/lib/prometheus/node-exporter/vsr.prom"
}

# The last step of scripts/test-packages purges both packages, so the tools go back in.
warns_on_removal()
{
	local warning='tcp_vsr is still loaded, with net.vsr.mode = enforce.*rmmod tcp_vsr'

	refused 0 "$warning" inside /var/lib/dpkg/info/vsr-dkms.postrm remove
	refused 0 "$warning" inside dpkg -r vsr-tools
	inside sh -ec 'modprobe -r tcp_vsr; dpkg -i /root/vsr/build/deb/vsr-tools_*.deb > /dev/null'
	refused 0 '^$' inside /var/lib/dpkg/info/vsr-dkms.postrm remove
}

second_boot()
{
	local report

	[[ $(< "$SYSTEM/first-boot") != "$(< /proc/sys/kernel/random/boot_id)" ]]
	wait_for has_restored
	same "$(inside vsr save -)" \
		$'set mode monitor\nset mode_max off\nrule add dst 203.0.113.0/24 mode off'
	inside vsr set mode_max default
	readme 'After a normal day' 'To roll back'
	report=$(inside vsr check)
	[[ $report == *'is in force'*'liars are stopped'* && $report != *reboot* ]] || fail "$report"
	modprobe -a tun veth sch_netem
	SCRATCH=$(mktemp -d)
	network_up
	liar_run '--down 1M' --drop-at 20000 --lie conceal
	check 'liar.reset == 1'
	inside systemctl -q is-active vsr-metrics.timer
	inside systemctl start vsr-metrics
	covers_namespaces
	inside sh -ec 'systemctl -q disable --now vsr-metrics.timer
		rm /first-boot /etc/vsr.rules /etc/vsr.rules~ /etc/modules-load.d/vsr.conf'
	warns_on_removal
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
	step first_boot "the trial survives an upgrade and a reload, and a bad line enforces nothing"
	inside systemctl reboot
	sleep infinity
fi
ktap_print_header
ktap_set_plan 1
step second_boot 'the trial and the rollback survive a reboot, and then the host enforces'
ktap_test_pass 'the trial and the rollback survive a reboot, and then the host enforces'
ktap_finished

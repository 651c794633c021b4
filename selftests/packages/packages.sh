#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The packages build, pass lintian, install, and follow kernel upgrades.

# shellcheck source=selftests/packages/lib.sh
. "$(dirname "$0")/lib.sh"

DEBS=/root/vsr/build/deb

build()
{
	git clone -q file:///shared/vsr.git /root/vsr
	make -C /root/vsr deb
	silent git -C /root/vsr status --short
}

lint()
{
	cp -r "$DEBS" /tmp
	silent runuser -u nobody -- env HOME=/tmp lintian --fail-on error,warning /tmp/deb/*.changes
}

install_both()
{
	apt-get install -y "$DEBS"/vsr-{dkms,tools}_*.deb
	[[ $(vsr -V) == "vsr $(dpkg-query -Wf '${Version}' vsr-dkms)" ]]
}

# The hook is what a kernel's package runs.
built_for()
{
	/etc/kernel/postinst.d/dkms "$1"
	[[ $(modinfo -k "$1" -F vermagic tcp_vsr) == "$1 "* ]]
	[[ $(modinfo -k "$1" -F signer tcp_vsr) == DKMS* ]]
}

# Real headers under another name, so that only dkms.conf can prevent a build.
skipped()
{
	local output

	cp -a "/lib/modules/${RELEASES[0]}" "/lib/modules/$1"
	rm -r "/lib/modules/$1/updates"
	output=$(/etc/kernel/postinst.d/dkms "$1" 2>&1)
	echo "$output"
	[[ $output == *"skipping $1"* && ! -e /lib/modules/$1/updates ]]
	rm -r "/lib/modules/${1:?}"
}

manual()
{
	local page

	page=$(man -w "$1" "$2")
	silent mandoc -T lint -W warning "$page"
	man --warnings -l "$page" 2> /tmp/warnings | grep "^ *$2 - "
	silent cat /tmp/warnings
}

# A counter or setting that the documents do not know would be left unexplained.
documented()
{
	local name names

	names=$(grep -oP '^\tX\(\w+, "\K\w+' /usr/include/tcp_vsr.h)
	for name in $names; do
		zgrep -q "\`$name\`" /usr/share/doc/vsr-tools/operating.md* || { echo "$name"; false; }
	done
	names=$(grep -oP '^\t\[VSR_SETTING_\w+\]\s*= \{ "\K\w+' /usr/src/vsr-*/kmod/control/sysctl.c)
	for name in $names; do
		zgrep -q "net.vsr.$name" "$(man -w 7 tcp_vsr)" || { echo "$name"; false; }
	done
}

add_case 'make deb builds from a clone, and leaves it clean' build
add_case 'lintian has no complaint' lint
add_case 'the packages install' install_both
for release in "${RELEASES[@]}"; do
	add_case "DKMS builds and signs for $release" built_for "$release"
done
for release in 5.10.0-1-amd64 6.0.0-1-amd64 6.13.1+deb13-amd64 7.1.0-1-amd64; do
	add_case "DKMS skips $release, and the upgrade goes on" skipped "$release"
done
add_case 'systemd accepts the units' silent systemd-analyze verify vsr-{rules.service,metrics.timer}
add_case 'vsr(8) is well formed' manual 8 vsr
add_case 'tcp_vsr(7) is well formed' manual 7 tcp_vsr
add_case 'every counter and setting is documented' documented
run_cases

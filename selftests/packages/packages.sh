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

# upgrade_to RELEASE [HEADER]: real headers under that name, in which HEADER is broken.
upgrade_to()
{
	local modules=/lib/modules/$1

	cp -a "/lib/modules/${RELEASES[0]}" "$modules"
	rm -r "$modules/updates"
	if (($# > 1)); then
		cp -aL "/lib/modules/${RELEASES[0]}/build/include/generated" /tmp/generated
		echo '#error not this kernel' >> "/tmp/generated/$2"
		mount --bind /tmp/generated "$modules/build/include/generated"
	fi
	OUTPUT=$(/etc/kernel/postinst.d/dkms "$1" 2>&1) || OUTPUT+=" FAILED"
	(($# == 1)) || { umount "$modules/build/include/generated"; rm -r /tmp/generated; }
	echo "$OUTPUT"
	[[ $OUTPUT != *FAILED ]]
}

any_number()
{
	upgrade_to "$1"
	compgen -G "/lib/modules/$1/updates/dkms/tcp_vsr.ko*"
	dkms remove "vsr/$(dpkg-query -Wf '${Version}' vsr-dkms)" -k "$1"
	rm -r "/lib/modules/${1:?}"
}

skipped()
{
	upgrade_to "$1" autoconf.h
	[[ $OUTPUT == *"skipping $1"* && ! -e /lib/modules/$1/updates ]]
	grep 'not this kernel' "/run/vsr-dkms/$1/make.log"
	rm -r "/lib/modules/${1:?}"
}

build_for_arm64()
{
	local tools

	git clone -q file:///shared/vsr.git /root/arm64
	make -C /root/arm64 deb DEB_HOST_ARCH=arm64
	tools=$(echo /root/arm64/build/deb/vsr-tools_*_arm64.deb)
	dpkg -x "$tools" /tmp/arm64
	readelf -h /tmp/arm64/usr/sbin/vsr | grep AArch64
	dpkg-deb -f "$tools" Depends | grep libmnl0
	compgen -G '/root/arm64/build/deb/vsr-dkms_*_all.deb'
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
		zgrep -q "\`$name\`" /usr/share/doc/vsr-tools/{operating,gateway}.md* ||
			{ echo "$name"; false; }
	done
	names=$(grep -oP '^\t\[VSR_SETTING_\w+\]\s*= \{ "\K\w+' /usr/src/vsr-*/kmod/control/settings.c)
	[[ $names ]]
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
add_case 'DKMS builds for a kernel of any number' any_number 99.0.0-1-amd64
add_case 'a build that fails is skipped, and the upgrade goes on' skipped 99.1.0-1-amd64
add_case 'the packages build for arm64' build_for_arm64
add_case 'systemd accepts the units' silent systemd-analyze verify \
	vsr-{rules{,-again}.service,metrics.timer}
add_case 'vsr(8) is well formed' manual 8 vsr
add_case 'tcp_vsr(7) is well formed' manual 7 tcp_vsr
add_case 'every counter and setting is documented' documented
run_cases
